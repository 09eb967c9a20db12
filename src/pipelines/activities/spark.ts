import type { SparkActivity } from '../../model/pipeline';
import { MASK } from '../../secrets/masker';
import type { ActivityRules } from '../activity-rules';
import { resolvePolicy } from '../computed-settings';
import { maskJob } from '../masked-job';
import { checkShellText } from '../shell-check';
import { resolvePlannedJob, toPlannedSubmission } from '../spark-job';
import { getJobOutput, getJobTask } from './job';

export const sparkRules: ActivityRules<SparkActivity> = {
  type: 'HDInsightSpark',
  getTask: ({ job }, state, run, timing) => getJobTask(job, state, run, timing),
  getPolicy: ({ job }) => job,
  getOutput: getJobOutput,

  plan({ job }, factory, scope, maskedScope) {
    // A policy that would fail the run fails the plan too.
    resolvePolicy(job, scope);
    const resolved = resolvePlannedJob(factory, job, scope);
    const warnings = checkShellText(job, resolved, scope);
    const submission = toPlannedSubmission(maskJob(resolved, { job, scope }, { job, scope: maskedScope }));
    return {
      request: { ...submission, ...(job.secureInput && { args: MASK, conf: MASK }) },
      warnings: warnings.length > 0 ? warnings : undefined,
    };
  },
};
