/** Whether a steady flow of blob events is acknowledged in time, and gives one run each. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { ApiRun, Page } from '../../src/api/objects';
import { serveSimulator, SimulatedCluster } from '../../src/local/simulator';
import { SECOND_MS } from '../../src/model/time';
import { cluster, LOGIN, storage } from '../../test/support/definitions';
import { blobEvent, blobTrigger, loadPipeline } from '../../test/support/events';
import { expectCount, untilCount } from '../checks';
import { formatNumber, progress } from '../report';
import { withScope } from '../scope';
import { startStack } from '../sparkslice/stack';
import type { Measure } from './measure';

/** 1,000 in a minute. */
const INTERVAL_MS = 60;
/** How long Event Grid waits for an answer. */
const LIMIT_MS = 30 * SECOND_MS;

/** Each event is a delivery of its own, as is Event Grid's default, and is sent whether or not earlier ones are answered. */
export const events: Measure = ({ hostOptions, scaled }) =>
  withScope(async (scope) => {
    const count = scaled(1000, 50);
    progress(`sparkslice: ${count} events`);
    const simulator = new SimulatedCluster({
      now: Date.now,
      login: LOGIN,
      job: () => ({ launchMs: 0, queueMs: 0, runMs: 0 }),
    });
    const server = await serveSimulator(simulator);
    scope.onClose(server.stop);
    const stack = await startStack(scope, { label: 'events', ...hostOptions });
    await stack.deploy([storage(), cluster({ clusterUri: server.url }), loadPipeline(), blobTrigger()]);

    const startedAt = performance.now();
    const deliver = async (index: number): Promise<number> => {
      const dueAt = startedAt + index * INTERVAL_MS;
      await sleep(Math.max(dueAt - performance.now(), 0));
      await stack.call('POST', 'events', [blobEvent(`landing/in/${index}.csv`)]);
      return performance.now() - dueAt;
    };
    const delays = (await Promise.all(Array.from({ length: count }, (_, index) => deliver(index)))).sort(
      (a, b) => a - b,
    );
    const [medianMs, longestMs] = [delays[count >> 1]!, delays.at(-1)!];
    progress(`sparkslice: all acknowledged, the slowest after ${formatNumber(longestMs)} ms`);
    await untilCount('submissions', () => simulator.posts.length, count);
    const submittedMs = performance.now() - startedAt;
    await untilCount(
      'idle apps',
      async () => Number((await stack.call<{ idle: boolean }>('GET', 'status')).idle),
      1,
    );

    const { items, next } = await stack.call<Page<ApiRun>>('GET', 'runs?limit=1000');
    const succeeded = items.filter(({ status }) => status === 'Succeeded');
    expectCount('runs', items.length + Number(next !== null), count);
    expectCount(
      'files whose run succeeded',
      new Set(succeeded.map(({ parameters }) => parameters.path)).size,
      count,
    );
    expectCount('submissions', simulator.posts.length, count);
    const inSeconds = (ms: number): string => `${formatNumber(ms / SECOND_MS)} s`;
    return {
      verdicts: [
        {
          measure: `${formatNumber(count)} events at 1,000 a minute: the slowest acknowledgement`,
          result: `${inSeconds(longestMs)} (median ${inSeconds(medianMs)}); one run each, the last submitted ${inSeconds(submittedMs)} after the first event`,
          target: 'At most 30 s',
          met: longestMs <= LIMIT_MS,
        },
      ],
      data: { count, medianMs, longestMs, submittedMs },
    };
  });
