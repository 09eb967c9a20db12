import type { VNode } from 'preact';
import type { ApiRun } from '../../api/objects';
import { api, send } from '../core/api';
import { links } from '../core/router';
import { useQuery } from '../core/use-query';
import { findCause, findLastAttempt, toAttemptQuery } from './choice';
import { type Frame, framesLeadingTo } from './traceback';

const SEARCHED_LENGTH = 200_000;

/** The run in which the failure began: this one, or a child at any depth. */
async function findOrigin(run: ApiRun): Promise<ApiRun> {
  const id = findCause(run)?.childRunId;
  const child = id ? await api('getRun', { params: { id } }).catch(() => undefined) : undefined;
  return child?.status === 'Failed' ? findOrigin(child) : run;
}

async function loadFrames(run: ApiRun, cause: string): Promise<Frame[]> {
  const activity = findCause(run);
  const attempt = activity && findLastAttempt(run.attempts, activity);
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

/** Why something failed, down to the line of Python where the run's logs have it. */
export function RootCause({ message, run }: { message: string; run?: ApiRun }): VNode {
  const { data } = useQuery(
    [run?.runId, message],
    async () => {
      const origin = run && (await findOrigin(run));
      return { origin, frames: origin ? await loadFrames(origin, message) : [] };
    },
    Infinity,
  );
  const { origin, frames = [] } = data ?? {};
  return (
    <section class="cause" aria-label="Root cause">
      <h2>
        Root cause <small>{run?.error?.code}</small>
      </h2>
      <p class="prose">{message}</p>
      {origin && origin.runId !== run?.runId && (
        <a class="origin" href={links.run(origin.runId)}>
          Open the child run of {origin.pipeline} in which it began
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
    </section>
  );
}
