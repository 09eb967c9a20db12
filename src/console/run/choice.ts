/** Which activity, iteration and attempt of a run the page shows. */
import type { ApiActivity, ApiAttempt, ApiRun } from '../../api/objects';
import { type ActivityId, formatActivityId, isSameActivity, toActivityKey } from '../../model/activity-id';
import { findByName } from '../../model/names';
import type { ActivityOutline } from '../../model/outline';
import { type Query, setQuery } from '../core/router';
import { listWithContainers } from '../graph/activity-layout';

export interface Choice {
  outline?: ActivityOutline;
  /** Of the loop that the activity is, or is in. */
  iteration?: number;
  /** Absent where the run has not reached it. */
  activity?: ApiActivity;
  attempt?: ApiAttempt;
  /** What the address names that the run does not have. */
  missing?: string;
}

/** A run, with the activities of its definition. */
export interface RunWithGraph {
  run: ApiRun;
  graph: ActivityOutline[];
}

export function toId({ name, iteration }: ApiActivity): ActivityId {
  return { activity: name, iteration: iteration ?? undefined };
}

/** For the page's address, and for a log request. */
export function toAttemptQuery({ activity, iteration, number }: ApiAttempt): Query {
  return { activity, iteration, attempt: number };
}

export function select({ activity, iteration }: ActivityId): void {
  setQuery({ activity, iteration, attempt: null });
}

export function listAttempts({ attempts }: ApiRun, activity: ApiActivity): ApiAttempt[] {
  return attempts.filter((attempt) => isSameActivity(attempt, toId(activity)));
}

/** The activity itself if it is a loop, else the one that it is in. */
export function findLoop(graph: ActivityOutline[], name: string | undefined): ActivityOutline | undefined {
  return listWithContainers(graph, name).find(({ isLoop }) => isLoop);
}

/** The activity that the run's error is about. That error begins with its name, unless the run has no other. */
export function findCause(run: ApiRun): ApiActivity | undefined {
  const { activities, error } = run;
  const failed = activities.filter(({ status }) => status === 'Failed');
  const named =
    failed.find((each) => error?.message.startsWith(`${formatActivityId(toId(each))}: `)) ??
    failed.findLast((each) => each.error && error?.message.includes(each.error.message));
  // A Fail activity usually passes on the failure of a job or a call, and that one has the log.
  const earlier = named?.type === 'Fail' && failed.find((each) => listAttempts(run, each).length > 0);
  return earlier || named;
}

/** Each activity that failed by itself and not through one inside it, once, beginning with the run's cause. */
export function listFailures({ run, graph }: RunWithGraph): ApiActivity[] {
  const failed = run.activities.filter(({ status }) => status === 'Failed');
  const isOwn = ({ name, error }: ApiActivity): boolean =>
    !failed.some(
      (inner) => inner.container === name && inner.error && error?.message.includes(inner.error.message),
    );
  // An Until may go on to succeed after a failed pass.
  const isOvercome = ({ name }: ApiActivity): boolean =>
    findByName(run.activities, findLoop(graph, name)?.name ?? name)?.status === 'Succeeded';
  const all = [findCause(run) ?? [], failed.filter((each) => isOwn(each) && !isOvercome(each))].flat();
  return all.filter((each, at) => at === all.findIndex(({ name }) => name === each.name));
}

/** The one that failed, else one in progress, else the last of an Until and the first of a ForEach. */
function findDefaultIteration(shown: RunWithGraph, loop: ActivityOutline): number | undefined {
  const { run, graph } = shown;
  const counts = findByName(run.activities, loop.name)?.iterations;
  const inner =
    listFailures(shown).find(({ name, iteration }) => iteration && findLoop(graph, name) === loop) ??
    run.activities.find(({ container, status }) => container === loop.name && status === 'InProgress');
  if (!counts?.started) return undefined;
  return inner?.iteration ?? (counts.total === null ? counts.started : 1);
}

/** The state of each activity of the graph, in the iteration that its loop shows. */
export class ShownStates {
  private readonly activities: Map<string, ApiActivity>;
  private readonly iterations = new Map<ActivityOutline | undefined, number | undefined>();

  constructor(
    private readonly shown: RunWithGraph,
    { outline, iteration }: Choice,
  ) {
    this.activities = new Map(shown.run.activities.map((each) => [toActivityKey(toId(each)), each]));
    const chosenLoop = findLoop(shown.graph, outline?.name);
    for (const loop of shown.graph.filter(({ isLoop }) => isLoop))
      this.iterations.set(loop, (loop === chosenLoop && iteration) || findDefaultIteration(shown, loop));
  }

  getIteration({ name }: ActivityOutline): number | undefined {
    return this.iterations.get(findLoop(this.shown.graph, name));
  }

  find(outline: ActivityOutline): ApiActivity | undefined {
    const iteration = outline.isLoop ? undefined : this.getIteration(outline);
    return this.activities.get(toActivityKey({ activity: outline.name, iteration }));
  }
}

/** A failure, else what is running, else the last to have had an attempt. */
function findDefaultActivity(shown: RunWithGraph, iteration: number | undefined): ApiActivity | undefined {
  const isWanted = (each: ActivityId | ApiActivity): boolean => !iteration || each.iteration === iteration;
  const activities = shown.run.activities.filter(isWanted);
  const last = shown.run.attempts.findLast(isWanted);
  return (
    listFailures({ ...shown, run: { ...shown.run, activities } })[0] ??
    activities.findLast(({ status }) => status === 'InProgress') ??
    activities.find((each) => last && isSameActivity(last, toId(each))) ??
    activities[0]
  );
}

export function choose(shown: RunWithGraph, query: URLSearchParams): Choice {
  const { run, graph } = shown;
  const [name, iterationText, number] = ['activity', 'iteration', 'attempt'].map((key) => query.get(key));
  const asked = Number(iterationText) || undefined;
  const fallback = name ? undefined : findDefaultActivity(shown, asked);
  const outline = findByName(graph, name ?? fallback?.name ?? '');
  if (!outline) {
    if (name) return { missing: `This run has no activity named ${name}.` };
    return { missing: iterationText ? `This run has no iteration ${iterationText}.` : undefined };
  }
  const loop = findLoop(graph, outline.name);
  const started = (loop && findByName(run.activities, loop.name)?.iterations?.started) ?? 0;
  if (loop && iterationText && !(/^[1-9]\d*$/.test(iterationText) && asked! <= started))
    return { outline, missing: `${loop.name} has no iteration ${iterationText}.` };
  const states = new ShownStates(shown, { outline, iteration: asked ?? fallback?.iteration ?? undefined });
  const activity = states.find(outline);
  const attempts = activity ? listAttempts(run, activity) : [];
  const attempt = number ? attempts.find((each) => String(each.number) === number) : attempts.at(-1);
  const missing = number && !attempt ? `${outline.name} has no attempt ${number}.` : undefined;
  return { outline, iteration: states.getIteration(outline), activity, attempt, missing };
}
