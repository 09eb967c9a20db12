/** What a Synapse activity would send, with placeholders for what is unknown. */
import type { Json } from '../model/json';
import type { SynapseActivity } from '../model/pipeline';
import { hasSecretMarker } from '../model/secrets';
import type { Template } from '../model/template';
import { resolvePolicy } from './computed-settings';
import type { PlannedActivity } from './plan-entries';
import type { PlanExpressions } from './plan-expressions';
import { hasToken } from './plan-placeholders';
import { withKnownPolicy } from './plan-requests';
import { resolveSynapseJob } from './synapse-job';

const SCAN_NOTE = 'A run adds what is in the folders jars, pyFiles, files and archives beside the main file.';

function fillOverrides(activity: SynapseActivity, expressions: PlanExpressions): SynapseActivity {
  const fill = (template: Template | undefined): Template | undefined =>
    template && expressions.fill(template);
  const { configuration } = activity;
  const common = {
    artifact: expressions.fill(activity.artifact),
    pool: fill(activity.pool),
    driverSize: fill(activity.driverSize),
    executorSize: fill(activity.executorSize),
    numExecutors: fill(activity.numExecutors),
    conf: fill(activity.conf),
    configuration:
      typeof configuration === 'object'
        ? (expressions.fillAll(configuration) as typeof configuration)
        : configuration,
  };
  if (activity.kind === 'synapseNotebook') {
    const parameters = Object.entries(activity.parameters).map(
      ([name, { type, value }]) => [name, { type, value: expressions.fill(value) }] as const,
    );
    return { ...activity, ...common, parameters: Object.fromEntries(parameters) };
  }
  return {
    ...activity,
    ...common,
    file: fill(activity.file),
    className: fill(activity.className),
    args: fill(activity.args),
    pyFiles: fill(activity.pyFiles),
    files: fill(activity.files),
    scanFolder: fill(activity.scanFolder),
  };
}

/** A plan reads no secret, so it has a marker where a run has the value. */
function isOpen(value: Json): boolean {
  return typeof value === 'string' && (hasToken(value) || hasSecretMarker(value));
}

/** A batch's pool is in the address that it is sent to. It is shown as a notebook run has it in its body. */
export function planSynapseJob(
  activity: SynapseActivity,
  expressions: PlanExpressions,
): Pick<PlannedActivity, 'request' | 'warnings' | 'note'> {
  resolvePolicy(withKnownPolicy(activity.policy, expressions), expressions.scope.actual);
  const job = resolveSynapseJob(fillOverrides(activity, expressions), expressions.scope, isOpen);
  const isBatch = job.kind === 'synapseBatch';
  return {
    request: isBatch ? { sparkPool: job.pool, ...job.shown } : job.shown,
    warnings: job.warnings.length > 0 ? job.warnings : undefined,
    note: isBatch && job.folder ? SCAN_NOTE : undefined,
  };
}
