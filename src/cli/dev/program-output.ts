import type { ApiRun } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { AttemptFinder } from '../logs/attempt-finder';
import type { Client } from '../remote/client';
import { ProblemError } from '../remote/errors';
import { getRun } from '../remote/run-parts';
import { dim, indent, type Line } from '../terminal/text';

const TAIL = { activities: 3, lines: 20, characters: 4000 };

/** The end of what a run's last programs printed. */
export async function outputLines(client: Client, listed: ApiRun): Promise<Line[]> {
  const { runId } = listed;
  // A run from a list has none of its loops' iterations.
  const run = listed.omittedIterations > 0 ? await getRun(client, runId) : listed;
  const finder = new AttemptFinder(client, {});
  await finder.readEarlier(run);
  const succeeded = finder.listJobs(run).filter(({ status }) => status === 'Succeeded');
  const output: Line[] = [];
  for (const { activity, iteration, number } of succeeded.slice(-TAIL.activities)) {
    const name = formatActivityId({ activity, iteration });
    const query = { activity, iteration, attempt: number, tail: TAIL.characters };
    const { text } = await client
      .send('getRunLogs', { params: { id: runId }, query })
      .catch((error: unknown) => {
        if (error instanceof ProblemError) return { text: `(${error.message})` };
        throw error;
      });
    const lines = text.trimEnd().split('\n');
    const isTruncated = lines.length > TAIL.lines || text.length >= TAIL.characters;
    const fullLogCommand = client.commandLine(
      'logs',
      runId,
      ...(succeeded.length > 1 ? ['--activity', activity] : []),
      ...(iteration === undefined ? [] : ['--iteration', String(iteration)]),
    );
    output.push(
      [
        dim(
          isTruncated
            ? `  The end of what ${name} printed (all of it: ${fullLogCommand}):`
            : `  ${name} printed:`,
        ),
      ],
      [indent(lines.slice(-TAIL.lines).join('\n') || '(nothing)', '    ')],
    );
  }
  return output;
}
