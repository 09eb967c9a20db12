import type { Schedule } from '../model/schedule';
import type { ScheduleSnapshot } from './snapshot';
import { decideChecks } from './external';
import { type Decision, decideStarts } from './next-slices';

/** What a schedule should start now: runs for a produced dataset, checks for external data. */
export function decideNextWork(snapshot: ScheduleSnapshot, schedule: Schedule): Decision {
  if (schedule.source.kind === 'external') return decideChecks(snapshot, schedule, schedule.source.policy);
  return decideStarts(snapshot, schedule);
}

/** Whether the schedule ever starts runs or checks, and so may need an orchestration. */
export function needsOrchestration({ source }: Schedule): boolean {
  return source.kind === 'produced' || source.kind === 'external';
}

/** Whether it has work now, or at a time that is not a slice's due time. Any other can do without its orchestration. */
export function hasOwnWork(snapshot: ScheduleSnapshot, schedule: Schedule): boolean {
  if (!needsOrchestration(schedule)) return false;
  const { starts, wakeAt } = decideNextWork(snapshot, schedule);
  return starts.length > 0 || wakeAt !== undefined;
}
