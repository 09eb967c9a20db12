/** Whether a Copy or a Delete of many blobs has longer steps, or takes more memory, than one of few. */
import { setTimeout as sleep } from 'node:timers/promises';
import { BlobServiceClient } from '@azure/storage-blob';
import type { ApiRun } from '../../src/api/objects';
import { listFiles, putFiles } from '../../test/support/blob-files';
import { storage } from '../../test/support/definitions';
import { copy, datasets, folder, remove } from '../../test/support/storage-definitions';
import { pipeline } from '../../test/support/v2-definitions';
import { expectCount, MissingTool } from '../checks';
import { watchPeakMemory } from '../process-tree';
import { formatNumber, progress } from '../report';
import { withScope } from '../scope';
import { type Stack, startStack } from '../sparkslice/stack';
import type { Context, Measure } from './measure';

/** A fifth of the host's limit on a function. */
const MAX_STEP_SECONDS = 120;
const MAX_MEMORY_RATIO = 1.5;
const SAMPLE_MS = 500;

interface Cost {
  seconds: number;
  longestStepSeconds: number;
  peakMb: number;
}

async function countSteps(stack: Stack): Promise<number> {
  const calls = await stack.host.calls();
  if (!calls['executions getHealth'])
    throw new MissingTool('It needs --host func, with a func that counts executions at /stats.');
  return (calls['executions accessStorage'] ?? 0) + (calls['executions pollJob'] ?? 0);
}

/** The host says only when executions begin, so a step is taken to last until the next begins. */
async function runToEnd(stack: Stack, name: string): Promise<Omit<Cost, 'peakMb'>> {
  const { runId } = await stack.call<ApiRun>('POST', `pipelines/${name}/runs`, {});
  let [latest, longestMs] = [{ count: await countSteps(stack), at: Date.now() }, 0];
  for (;;) {
    await sleep(SAMPLE_MS);
    const [count, at] = [await countSteps(stack), Date.now()];
    longestMs = Math.max(longestMs, at - latest.at);
    if (count !== latest.count) latest = { count, at };
    const { status, error, createdAt, endedAt } = await stack.call<ApiRun>('GET', `runs/${runId}`);
    if (!endedAt) continue;
    if (status !== 'Succeeded') throw new Error(`${name} ended as ${status}: ${error?.message}`);
    return {
      seconds: (Date.parse(endedAt) - Date.parse(createdAt)) / 1000,
      longestStepSeconds: longestMs / 1000,
    };
  }
}

function copyAndDelete({ hostOptions }: Context, count: number): Promise<Record<'Copy' | 'Delete', Cost>> {
  return withScope(async (scope) => {
    progress(`sparkslice: a Copy and a Delete of ${count} blobs`);
    const stack = await startStack(scope, { label: `files-${count}`, ...hostOptions });
    const blobs = BlobServiceClient.fromConnectionString(stack.azurite.connectionString);
    await putFiles(
      blobs,
      Array.from({ length: count }, (_each, index) => `source/in/${index % 100}/${index}.csv`),
    );
    await stack.deploy([
      storage(),
      ...datasets,
      pipeline('Copy', [copy('Copy', folder('source/in'), folder('sink/out'))]),
      pipeline('Delete', [remove('Delete', folder('sink/out'), { recursive: true })]),
    ]);
    const measure = async (name: string, blobsAfter: number): Promise<Cost> => {
      const stopWatching = watchPeakMemory(scope, [stack.host.child.pid!]);
      const times = await runToEnd(stack, name);
      const { pssMb } = await stopWatching();
      expectCount('blobs in the sink', (await listFiles(blobs, 'sink')).length, blobsAfter);
      return { ...times, peakMb: pssMb };
    };
    return { Copy: await measure('Copy', count), Delete: await measure('Delete', 0) };
  });
}

export const files: Measure = async (context) => {
  const count = context.scaled(1000, 50);
  const [small, large] = [await copyAndDelete(context, count), await copyAndDelete(context, count * 10)];
  const verdicts = (['Copy', 'Delete'] as const).flatMap((name) => {
    const [title, { longestStepSeconds, seconds, peakMb }] = [
      `A ${name} of ${formatNumber(count * 10)} blobs`,
      large[name],
    ];
    return [
      {
        measure: `${title}: its longest step`,
        result: `${formatNumber(longestStepSeconds)} s (${formatNumber(seconds)} s in all)`,
        target: `At most ${MAX_STEP_SECONDS} s`,
        met: longestStepSeconds <= MAX_STEP_SECONDS,
      },
      {
        measure: `${title} against ${formatNumber(count)}: peak memory`,
        result: `${formatNumber(peakMb)} MB against ${formatNumber(small[name].peakMb)} MB`,
        target: `At most ${MAX_MEMORY_RATIO}×`,
        met: peakMb <= MAX_MEMORY_RATIO * small[name].peakMb,
      },
    ];
  });
  return { verdicts, data: { small, large } };
};
