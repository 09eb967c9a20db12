import * as z from 'zod';
import type { CurrentDeployment } from '../../model/deployment';
import { RequestRefused } from '../../model/errors';
import type { Diagnostic, SourceFile } from '../../model/factory';
import { findChangedSecrets } from '../../model/secrets';
import type { Schedule } from '../../model/schedule';
import { Catalog } from '../../scheduling/catalog';
import { hasOwnWork, needsOrchestration } from '../../scheduling/decide';
import { planDeployment } from '../../scheduling/deployment';
import type { Notice } from '../../scheduling/notices';
import { countSecretRevisions, retireSecrets } from '../../secrets/stored-secrets';
import type { AppContext } from '../../services/app-context';
import { startOrWakeScheduler } from '../../services/durable/scheduler';
import { endScheduleOrchestrations, wakeSchedules } from '../../services/durable/schedules';
import { safeKey } from '../../store/format';
import { createSnapshot, readAllLedgers } from '../../store/snapshots';
import { loadDefinitionReader } from '../definition-reader';
import { listEventTriggerNotices } from '../event-subscriptions';
import { flag, jsonValues, oneOf, queryFlag, sourceFiles, timeField } from '../fields';
import { type DeployResult, sourceFile } from '../objects';
import { defineRoute } from '../route';
import * as objects from '../objects';

const deployQuery = z.strictObject({ dryRun: queryFlag.prefault('false') });

const deployBody = z.strictObject({
  files: sourceFiles,
  overrides: jsonValues.optional().describe('Values by "Entity.property".'),
  parameters: sourceFile.optional().describe('An ARM parameter file.'),
  backfill: z
    .union([oneOf(['all', 'none']), timeField], { error: 'must be "all", "none" or a time' })
    .optional(),
  skipInvalid: flag.default(false),
  fromEditor: flag.optional().describe('Messages then advise no command-line flag.'),
  ifVersion: z
    .string()
    .nullable()
    .optional()
    .describe('Refuses with 409 unless this is the deployed version.'),
});

/** Old definitions have old start dates. Running years of slices again would overwrite production data. */
const MAX_UNASKED_OVERDUE = 100;

type DeployRequest = Partial<z.output<typeof deployBody> & z.output<typeof deployQuery>> & {
  files: SourceFile[];
};

export class DeploymentRefused extends Error {
  constructor(
    message: string,
    readonly diagnostics: Diagnostic[],
    readonly overdue?: DeployResult['overdue'],
  ) {
    super(message);
  }
}

/** Places a notice where the definition that it is about is named. */
function toDiagnostic({ severity, about, message }: Notice, files: SourceFile[]): Diagnostic {
  const nowhere = { severity, file: '', line: 1, column: 1, path: '', message };
  if (about === undefined) return nowhere;
  const quoted = about.replace(/[^\w]/g, '.');
  const patterns = [
    `^\\s*\\{[^{]*?(?="name"\\s*:\\s*"${quoted}")`,
    `(?="name"\\s*:\\s*"[^"]*\\b${quoted}\\b)`,
  ];
  for (const pattern of patterns.map((source) => new RegExp(source, 'i'))) {
    for (const { path, content } of files) {
      const match = pattern.exec(content);
      if (!match) continue;
      const lines = content.slice(0, match.index + match[0].length).split('\n');
      return {
        severity,
        file: path,
        line: lines.length,
        column: lines.at(-1)!.length + 1,
        path: 'name',
        message,
      };
    }
  }
  return nowhere;
}

function overdueNotices(overdue: DeployResult['overdue'], total: number): Notice[] {
  return overdue.map(({ schedule, slices }) => ({
    severity: 'error',
    about: schedule,
    message:
      `${schedule} has ${slices} of the ${total} overdue slices that this deployment would start, and running them may overwrite existing data. ` +
      'Say which to run with backfill (--backfill): "all", "none", or a time to start from.',
  }));
}

function refuseErrors(diagnostics: Diagnostic[], overdue?: DeployResult['overdue']): void {
  const [first, ...more] = diagnostics.filter(({ severity }) => severity === 'error');
  if (!first) return;
  const place = first.file === '' ? '' : `${first.file}:${first.line}:${first.column}: `;
  const rest = more.length > 0 ? ` (and ${more.length} more; see diagnostics)` : '';
  throw new DeploymentRefused(`Nothing was deployed. ${place}${first.message}${rest}`, diagnostics, overdue);
}

async function refuseIfOutdated(
  { store }: AppContext,
  current: CurrentDeployment | undefined,
  version: string,
  ifVersion: DeployRequest['ifVersion'],
): Promise<void> {
  const { version: inForce = null, replacedVersion } = current?.deployment ?? {};
  // A request that is sent again, because its reply was lost, finds its own deployment in force.
  const isRepeat = version === inForce && ifVersion === replacedVersion;
  if (ifVersion === undefined || ifVersion === inForce || isRepeat) return;
  const [before, after] = await Promise.all(
    [ifVersion, inForce].map((each) => store.definitions.findSecretRevisions(each ?? '')),
  );
  const changed = before ? findChangedSecrets(before, after) : [];
  const secrets =
    changed.length > 0
      ? `, and has changed the secret${changed.length > 1 ? 's' : ''} ${changed.join(', ')}`
      : '';
  throw new RequestRefused(
    'conflict',
    `Someone has deployed since these files were loaded${secrets}. Load the current ones, and make the change again.`,
    'ifVersion',
  );
}

/** Undefined where another change got in first. */
async function tryDeploy(context: AppContext, request: DeployRequest): Promise<DeployResult | undefined> {
  const { definitions } = context.store;
  const previous = await definitions.current();
  const { readFactory } = await loadDefinitionReader();
  const { factory, secrets, files, ...read } = readFactory({
    files: request.files,
    overrides: request.overrides,
    armParameters: request.parameters,
    purpose: 'deploy',
    skipInvalid: request.skipInvalid,
    fromEditor: request.fromEditor,
    redirected: context.destinations.replaced,
    storedSecrets: previous?.secrets,
    startedTriggers: previous?.deployment.eventTriggers?.flatMap(({ name, started }) =>
      started ? name : [],
    ),
  });
  const allRevisions = countSecretRevisions(previous, secrets);
  const secretRevisions = Object.fromEntries(Object.entries(allRevisions).filter(([id]) => id in secrets));
  const version = definitions.computeVersion(factory, files, secretRevisions);
  await refuseIfOutdated(context, previous, version, request.ifVersion);
  refuseErrors(read.diagnostics);

  const [ledgers, now] = [await readAllLedgers(context.store), context.now()];
  const { deployment, notices, overdue } = planDeployment({
    factory,
    version,
    backfill: request.backfill ?? 'all',
    previous,
    ledgers,
    now,
    toLedgerKey: safeKey,
    fromEditor: request.fromEditor,
  });
  const total = overdue.reduce((sum, { slices }) => sum + slices, 0);
  if (request.backfill === undefined && total > MAX_UNASKED_OVERDUE)
    notices.push(...overdueNotices(overdue, total));
  notices.push(...context.destinations.findWarnings(factory));
  notices.push(
    ...(await listEventTriggerNotices(context, factory, deployment, previous?.factory, request.fromEditor)),
  );
  // The reader only knows what the file says of a trigger's state; the notices say what it really is.
  const ofFiles = read.diagnostics.filter(({ path }) => !/runtimeState$/i.test(path));
  const diagnostics = [...ofFiles, ...notices.map((notice) => toDiagnostic(notice, files))];
  refuseErrors(diagnostics, overdue);
  if (request.dryRun) return { version, diagnostics, overdue };

  await definitions.saveVersion(version, factory, files, secretRevisions);
  const retiredSecrets = previous ? retireSecrets(previous, factory, secrets, now) : [];
  if (
    !(await definitions.replaceDeployment(
      { deployment, secrets, retiredSecrets, secretRevisions: allRevisions },
      previous,
    ))
  )
    return undefined;
  context.log('info', `Version ${version} is deployed.`, { version, overdue: total });
  const catalog = Catalog.of(factory);
  await startOrWakeScheduler(context);
  const snapshot = createSnapshot(
    { factory, deployment },
    await readAllLedgers(context.store),
    context.now(),
  );
  await wakeSchedules(
    context,
    catalog.owners().filter((schedule) => hasOwnWork(snapshot, schedule)),
  );
  const isUnneeded = ({ name }: Schedule): boolean => {
    const schedule = catalog.findSchedule(name);
    return !schedule || !needsOrchestration(schedule);
  };
  await endScheduleOrchestrations(context, previous?.factory.schedules.filter(isUnneeded) ?? []);
  return { version, diagnostics, overdue };
}

export async function retryOnConflict<T>(attempt: () => Promise<T | undefined>): Promise<T> {
  for (let tries = 0; tries < 10; tries++) {
    const result = await attempt();
    if (result !== undefined) return result;
  }
  throw new RequestRefused('conflict', 'Other changes kept getting in first. Try again.');
}

export function deploy(context: AppContext, request: DeployRequest): Promise<DeployResult> {
  return retryOnConflict(() => tryDeploy(context, request));
}

export const deployRoutes = {
  putDefinitions: defineRoute(
    'putDefinitions',
    {
      summary: 'Deploy a whole set of definitions, or none of it',
      query: deployQuery,
      body: deployBody,
      reply: objects.deployResult,
    },
    (context, { query, body }) => deploy(context, { ...body, ...query }),
  ),
};
