import * as z from 'zod';
import { formatActivityId, isSameActivity } from '../../model/activity-id';
import { RequestRefused } from '../../model/errors';
import { sameName } from '../../model/names';
import { JobError } from '../../model/failure';
import { type Attempt, isInSynapse, LOG_STREAMS, type LogStream, type Run } from '../../model/run';
import { catchJobError } from '../../pipelines/job-errors';
import { describeAttempt } from '../../pipelines/progress';
import { getLogBlob } from '../../pipelines/spark-job';
import type { AppContext } from '../../services/app-context';
import { openJobService } from '../../services/open-job-service';
import { useStorage } from '../../services/storage/accounts';
import { openRun, type StepContext } from '../../steps/shared/step-context';
import { oneOf, runIdParam, wholeNumber } from '../fields';
import { findRun } from '../lookup';
import { defineRoute } from '../route';
import { chooseIterations, withIterations } from '../run-activities';

const logsQuery = z.strictObject({
  activity: z.string().max(600).optional().describe('By default the one that failed, or else the latest.'),
  iteration: wholeNumber(1, 100_000_000)
    .optional()
    .describe('Inside a loop. By default the one that failed, or else the latest.'),
  attempt: wholeNumber(1, 10_000).optional(),
  stream: oneOf(LOG_STREAMS).prefault('stdout'),
  offset: wholeNumber(0, Number.MAX_SAFE_INTEGER)
    .default(0)
    .describe("An earlier reply's `x-log-next-offset`."),
  tail: wholeNumber(1, 16_000_000).optional().describe('Only this many characters from the end.'),
});

/** A reply is built in memory. A longer log is read in parts, by `offset`. */
const MAX_REPLY_LENGTH = 16_000_000;

type LogQuery = z.output<typeof logsQuery>;
type Pieces = AsyncIterable<string> | Iterable<string>;

interface LogPart {
  text: string;
  /** `kept` is only the end of the log. */
  source: 'copy' | 'cluster' | 'kept' | 'none';
  nextOffset: number;
  /** Nothing follows, now or later. */
  complete: boolean;
}

/** With the iteration that is asked for, or else each loop's failed and latest ones. */
async function findRunWithIterations(
  context: AppContext,
  runId: string,
  { iteration }: LogQuery,
): Promise<StepContext> {
  const step = await findRun(context, runId);
  const { run } = step.record;
  const ranges = (run.records ?? []).flatMap(({ activity, loop }) => {
    const from = iteration ?? loop?.started ?? 0;
    return loop ? { loop: activity, from, to: from + 1 } : [];
  });
  if (ranges.length === 0) return step;
  const value = await withIterations(context, run, [...ranges, ...chooseIterations(run, 0)]);
  // No ETag matches this one, so the record cannot be written.
  return openRun(context, step.context.current, { value, etag: 'read-only' });
}

function chooseAttempt(run: Run, { activity, iteration, attempt: number }: LogQuery): Attempt | undefined {
  const jobs = run.attempts.filter(({ kind }) => kind === undefined);
  const matching = jobs.filter(
    (each) =>
      sameName(each.activity, activity ?? each.activity) && each.iteration === (iteration ?? each.iteration),
  );
  const latest = matching.filter(
    (each) => each === matching.findLast((other) => isSameActivity(other, each)),
  );
  const id = latest.find(({ outcome }) => outcome?.status === 'Failed') ?? latest.at(-1);
  const ofActivity = matching.filter((each) => id && isSameActivity(each, id));
  const chosen = number === undefined ? ofActivity.at(-1) : ofActivity.find((each) => each.number === number);
  if (chosen || (activity ?? iteration ?? number) === undefined) return chosen;
  const known = jobs.map((each) => `${formatActivityId(each)} ${each.number}`).join(', ') || 'none yet';
  throw new RequestRefused(
    'notFound',
    `The run has no such attempt. It has: ${known}.`,
    ofActivity.length > 0 ? 'attempt' : 'activity',
  );
}

type LogSource = (step: StepContext, attempt: Attempt, stream: LogStream) => Promise<Pieces | undefined>;

const fromCopy: LogSource = async ({ context, record, jobs }, attempt, stream) => {
  const job = attempt.logLocation === undefined ? undefined : await jobs.findLogStorage(attempt);
  if (!job) return undefined;
  return useStorage(context, job.storage, (blobs) =>
    blobs.download(getLogBlob(job, record.run, attempt, stream)),
  );
};

const fromCluster: LogSource = async ({ context, jobs, secrets }, attempt, stream) => {
  if (!attempt.cluster || !attempt.claim) return undefined;
  await jobs.learnSecrets(attempt);
  const service = openJobService(context, attempt.cluster);
  if (stream === 'livy') {
    const log = await service.readLauncherLog(attempt);
    return log === undefined ? undefined : [secrets.masker.text(log)];
  }
  const text = await (await service.listDrivers(attempt)).at(-1)?.open(stream);
  return text ? secrets.masker.stream(text) : undefined;
};

const fromKept: LogSource = async ({ context, record }, attempt, stream) => {
  const text = await context.store.runBlobs.readLog(record.run.runId, attempt.key, stream);
  return text === undefined ? undefined : [text];
};

/** Offsets count from the start of the whole log, so they hold when the source changes. `pieces` begin at `start`. */
async function cut(
  pieces: Pieces,
  start: number,
  { offset, tail }: LogQuery,
): Promise<{ text: string; nextOffset: number; more: boolean }> {
  let text = '';
  let read = start;
  for await (const piece of pieces) {
    text += piece.slice(Math.max(offset - read, 0));
    read += piece.length;
    if (tail !== undefined && text.length > 2 * tail) text = text.slice(-tail);
    if (tail === undefined && text.length >= MAX_REPLY_LENGTH) return { text, nextOffset: read, more: true };
  }
  return {
    text: tail === undefined ? text : text.slice(-tail),
    nextOffset: Math.max(read, offset),
    more: false,
  };
}

async function readLog(context: AppContext, runId: string, query: LogQuery): Promise<LogPart> {
  const step = await findRunWithIterations(context, runId, query);
  const attempt = chooseAttempt(step.record.run, query);
  const closed = attempt ? attempt.phase === 'Closed' : step.record.run.result !== undefined;
  const sources = [
    ['copy', fromCopy],
    ['cluster', fromCluster],
    ['kept', fromKept],
  ] as const;
  let error: JobError | undefined;
  for (const [source, open] of attempt ? sources : []) {
    const part = await catchJobError(async () => {
      const pieces = await open(step, attempt!, query.stream);
      const start = source === 'kept' ? attempt!.tailOffsets?.[query.stream] : undefined;
      return pieces && cut(pieces, start ?? 0, query);
    });
    if (part instanceof JobError) error ??= part;
    else if (part)
      return { text: part.text, nextOffset: part.nextOffset, source, complete: closed && !part.more };
  }
  if (!closed) return { text: '', source: 'none', nextOffset: query.offset, complete: false };
  if (error && attempt?.claim) {
    const message = `The ${query.stream} log could not be read: ${step.secrets.masker.text(error.message)}`;
    throw new RequestRefused('notFound', message, 'stream');
  }
  const missing = isInSynapse(attempt?.cluster)
    ? 'The workspace does not have it.'
    : 'The cluster does not have it, and no copy was made; set getDebugInfo to Always to keep every log.';
  const why = attempt?.claim ? missing : `No job was submitted. ${attempt ? describeAttempt(attempt) : ''}`;
  throw new RequestRefused('notFound', `There is no ${query.stream} log. ${why}`.trim(), 'stream');
}

export const logRoutes = {
  getRunLogs: defineRoute(
    'getRunLogs',
    { summary: "One of an attempt's logs", params: runIdParam, query: logsQuery, reply: 'text/plain' },
    async (context, { params, query, replyHeaders }) => {
      const { text, source, nextOffset, complete } = await readLog(context, params.id, query);
      Object.assign(replyHeaders, {
        'x-log-source': source,
        'x-log-next-offset': `${nextOffset}`,
        'x-log-complete': `${complete}`,
      });
      return text;
    },
  ),
};
