import type { VNode } from 'preact';
import type { ApiActivity, ApiRun } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { api, send } from '../core/api';
import { plural } from '../core/format';
import { links } from '../core/router';
import { useQuery } from '../core/use-query';
import { FirstLine, Name } from '../ui/layout';
import { findCause, listAttempts, select, toAttemptQuery, toId } from './choice';
import { type Frame, framesLeadingTo } from './traceback';

const SEARCHED_LENGTH = 200_000;

interface Origin {
  run: ApiRun;
  activity: ApiActivity;
}

/** Where the failure began: in this activity, or in a child run at any depth. */
async function findOrigin(start: Origin): Promise<Origin> {
  const id = start.activity.childRunId;
  const run = id ? await api('getRun', { params: { id } }).catch(() => undefined) : undefined;
  const activity = run?.status === 'Failed' && findCause(run);
  return activity ? findOrigin({ run, activity }) : start;
}

async function loadFrames({ run, activity }: Origin): Promise<Frame[]> {
  const attempt = listAttempts(run, activity).at(-1);
  const cause = activity.error?.message ?? '';
  if (attempt?.kind !== 'job' || !/, line \d+/.test(cause)) return [];
  for (const stream of ['stdout', 'stderr', 'livy']) {
    const query = { ...toAttemptQuery(attempt), stream, tail: SEARCHED_LENGTH };
    // On an error, show the cause without its source line. The log panel says why the log is missing.
    const reply = await send('getRunLogs', { params: { id: run.runId }, query }).catch(() => undefined);
    const frames = framesLeadingTo(cause, (await reply?.text()) ?? '');
    if (frames.length > 0) return frames;
  }
  return [];
}

/** Down to the line of Python, where the logs have it. */
function Explanation({ run, activity }: Origin): VNode {
  const { data } = useQuery(
    [run.runId, toId(activity)],
    async () => {
      const origin = await findOrigin({ run, activity });
      return { origin, frames: await loadFrames(origin) };
    },
    Infinity,
  );
  const { origin = { run, activity }, frames = [] } = data ?? {};
  const id = toId(origin.activity);
  return (
    <>
      <p class="prose">{origin.activity.error?.message}</p>
      {origin.run.runId !== run.runId && (
        <a class="origin" href={links.run(origin.run.runId, { ...id })}>
          Open {formatActivityId(id)} in the child run of {origin.run.pipeline}
        </a>
      )}
      {frames.length > 0 && (
        <ol>
          {frames.map(({ place, source }, at) => (
            <li key={at}>
              <span>{place}</span>
              <code>{source}</code>
            </li>
          ))}
        </ol>
      )}
    </>
  );
}

/** Every activity that failed. `explained` is shown in full, and the others by their first line. */
export function RootCause(props: { run: ApiRun; failures: ApiActivity[]; explained?: ApiActivity }): VNode {
  const { run, failures, explained } = props;
  return (
    <section class="cause" aria-label="Root cause">
      <h2>Root cause {failures.length > 1 && <small>{failures.length} activities failed</small>}</h2>
      {run.error && !findCause(run) && (
        <p class="prose">
          {run.error.message} <small>{run.error.code}</small>
        </p>
      )}
      {failures.map((activity) => (
        <div key={activity.name}>
          <button class="item" onClick={() => select(toId(activity))}>
            <strong>
              <Name text={formatActivityId(toId(activity))} />
            </strong>
            <FirstLine text={activity === explained ? activity.error?.code : activity.error?.message} />
          </button>
          {activity === explained && <Explanation run={run} activity={activity} />}
        </div>
      ))}
      {run.activities
        .filter(({ iterations }) => (iterations?.failed ?? 0) > 1)
        .map(({ name, iterations }) => (
          <div key={name}>
            <button class="item" onClick={() => select({ activity: name })}>
              <span class="clip link">
                {plural(iterations!.failed!, 'iteration')} of {name} failed
              </span>
            </button>
          </div>
        ))}
    </section>
  );
}
