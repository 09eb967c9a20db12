import type { AppContext } from '../services/app-context';
import { pollCluster } from '../steps/poll-cluster';
import { performStep, pollJob } from '../steps/run-step';
import { startDueSlices } from '../steps/start-due-slices';
import { stepSchedule } from '../steps/step-schedule';
import type { ActivityFunctionCalls, RunStep } from '../model/orchestration';

type ActivityFunction<Name extends keyof ActivityFunctionCalls> = (
  context: AppContext,
  input: ActivityFunctionCalls[Name]['input'],
) => Promise<ActivityFunctionCalls[Name]['result']>;

function runStep<Step extends RunStep>(step: Step): ActivityFunction<Step> {
  return (context, input) => performStep(context, step, input);
}

/** Calling one that is not registered hangs an orchestration silently, so the compiler holds this list whole. */
export const activities: { [Name in keyof ActivityFunctionCalls]: ActivityFunction<Name> } = {
  startDueSlices,
  stepSchedule,
  admitRun: runStep('admitRun'),
  checkJobFolder: runStep('checkJobFolder'),
  acquireCluster: runStep('acquireCluster'),
  submitJob: runStep('submitJob'),
  pollJob,
  pollCluster,
  copyLogs: runStep('copyLogs'),
  evaluateActivities: runStep('evaluateActivities'),
  startChildRun: runStep('startChildRun'),
  callWeb: runStep('callWeb'),
  accessStorage: runStep('accessStorage'),
  validateOutput: runStep('validateOutput'),
  writeState: runStep('writeState'),
};
