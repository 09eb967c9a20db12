import { toActivityKey } from '../../model/activity-id';
import { ORCHESTRATIONS, type RunInput, type StepResult, type TaskNote } from '../../model/orchestration';
import { toIso } from '../../model/time';
import type { History, HistoryStep } from './orchestrations';

/** An entry of `historyEvents` in the status reply. */
export interface HistoryEvent {
  EventType: string;
  Timestamp: string;
  ScheduledTime?: string;
  FunctionName?: string;
  Name?: string;
  Input?: unknown;
  Result?: unknown;
  Reason?: string;
  OrchestrationStatus?: string;
}

export const WATCH_STEP = 'watchJob';

/** The looks at something that takes time are shown as one step. */
const WATCH_STEPS: Record<string, string | undefined> = {
  observeJob: WATCH_STEP,
  observeChildRun: 'watchChildRun',
  observeWebCall: 'watchWebCall',
  accessStorage: 'accessStorage',
};

const STATUS_OF_EVENT: Record<string, HistoryStep['status'] | undefined> = {
  TaskCompleted: 'Completed',
  SubOrchestrationInstanceCompleted: 'Completed',
  TaskFailed: 'Failed',
  SubOrchestrationInstanceFailed: 'Failed',
  TaskScheduled: 'Running',
  SubOrchestrationInstanceCreated: 'Running',
};

function normalizeTime(text: string): string {
  return toIso(Date.parse(text));
}

function toEndingStep(event: HistoryEvent): HistoryStep | undefined {
  const status = event.OrchestrationStatus;
  if (event.EventType !== 'ExecutionCompleted' || status === 'Completed') return undefined;
  const at = normalizeTime(event.Timestamp);
  const error = `The orchestration ended as ${status}${typeof event.Result === 'string' ? `: ${event.Result.split('\n')[0]}` : '.'}`;
  return {
    name: 'orchestration',
    activity: null,
    status: 'Failed',
    startedAt: at,
    endedAt: at,
    result: null,
    error,
  };
}

/** Durable may deliver a result twice, and then records it twice. */
function withoutDuplicates(events: HistoryEvent[]): HistoryEvent[] {
  const seen = new Set<string>();
  return events.filter(({ EventType, FunctionName, ScheduledTime, Result }) => {
    const key = JSON.stringify([EventType, FunctionName, ScheduledTime, Result]);
    return ScheduledTime === undefined || (!seen.has(key) && seen.add(key));
  });
}

/** One step for each task of an activity function. A job that is still running is left to the watch that sees it end. */
function toTaskSteps(step: HistoryStep, tasks: TaskNote[], watchedSince: Map<string, string>): HistoryStep[] {
  return tasks.flatMap((task): HistoryStep[] => {
    // The run's record says more of each control activity.
    if (task.step === 'evaluateActivities' && task.status !== 'Failed') return [];
    const [watch, key] = [WATCH_STEPS[task.step], toActivityKey(task)];
    const startedAt = (watch && watchedSince.get(key)) ?? step.startedAt;
    if (task.status === 'Running') {
      watchedSince.set(key, startedAt);
      return [];
    }
    watchedSince.delete(key);
    const hasFailed = task.status === 'Failed';
    return [
      {
        ...step,
        name: watch ?? task.step,
        activity: task.activity ?? null,
        iteration: task.iteration,
        attempt: task.attempt,
        status: task.status ?? 'Completed',
        startedAt,
        result: hasFailed ? null : task.note,
        error: hasFailed ? task.note : null,
      },
    ];
  });
}

/** A run waits in a series of its own polls, which may end in a watch. They are shown as one step. */
function isWait(functionName: string): boolean {
  return functionName === 'pollJob' || functionName === ORCHESTRATIONS.watch;
}

/** For each result that it has recorded twice, Durable leaves some other event out of its reply. */
export function toHistory(events: HistoryEvent[], input: Partial<RunInput> | null): History {
  // The history does not keep a step's input, but the step before it said what it would be.
  let next = input?.next;
  let waitingSince = events[0]?.Timestamp;
  // Only an execution that continues an earlier one, whose history is gone, is told of its watches.
  let incomplete = input?.watches !== undefined;
  const watchedSince = new Map<string, string>();
  const steps = withoutDuplicates(events).flatMap((event) => {
    const status = STATUS_OF_EVENT[event.EventType];
    if (!status) return toEndingStep(event) ?? [];
    const name = event.FunctionName ?? event.Name ?? '';
    const isExpected = next?.kind === 'step' ? name === next.step : isWait(name);
    incomplete ||= !isExpected;
    const result = event.Result as StepResult | null | undefined;
    // A wait that ends without a poll of a job was for the next step.
    const about = next?.kind === 'wait' ? result?.next : next;
    next = result?.next ?? next;
    if (isWait(name) && status !== 'Failed' && next?.kind === 'wait') return [];
    const step = {
      name: isWait(name) ? WATCH_STEP : name,
      activity: (isExpected && about?.kind === 'step' && about.activity) || null,
      status,
      startedAt: normalizeTime((isWait(name) && waitingSince) || (event.ScheduledTime ?? event.Timestamp)),
      endedAt: status === 'Running' ? null : normalizeTime(event.Timestamp),
      result: result?.note ?? null,
      error: event.Reason?.split('\n')[0] ?? null,
    };
    waitingSince = event.Timestamp;
    return result?.tasks ? toTaskSteps(step, result.tasks, watchedSince) : step;
  });
  const hasEnded = events.some(({ EventType }) => EventType === 'ExecutionCompleted');
  if (next?.kind === 'wait' && waitingSince !== undefined && !hasEnded) {
    const open = { activity: null, endedAt: null, result: null, error: null };
    steps.push({ name: WATCH_STEP, status: 'Running', startedAt: normalizeTime(waitingSince), ...open });
  }
  return { steps, incomplete };
}
