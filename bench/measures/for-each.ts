/** Whether an item of a long ForEach costs more than one of a short ForEach. */
import type { ApiRun } from '../../src/api/objects';
import { serveSimulator, SimulatedCluster } from '../../src/local/simulator';
import { appendVariable, declare, forEach as loop } from '../../test/support/control-flow-definitions';
import { cluster, LOGIN, storage } from '../../test/support/definitions';
import { pipeline, spark } from '../../test/support/v2-definitions';
import { expectCount, expectSome, untilCount } from '../checks';
import { formatNumber, progress, type TargetResult } from '../report';
import { withScope } from '../scope';
import { startStack } from '../sparkslice/stack';
import { type Counts, minus, sum } from '../statistics';
import type { Context, Measure } from './measure';

const MAX_RATIO = 1.5;
/** So that the short loop does not pay for the host's first calls. */
const WARM_UP_ITEMS = 20;

interface LoopCost {
  items: number;
  msPerItem: number;
  requestsPerItem: number;
  calls: Counts;
}

/** Instant jobs, 20 at a time. Each item is appended to a variable once its job has succeeded. */
function runLoop({ hostOptions }: Context, items: number): Promise<LoopCost> {
  return withScope(async (scope) => {
    progress(`sparkslice: a ForEach of ${items}`);
    const simulator = new SimulatedCluster({
      now: Date.now,
      login: LOGIN,
      job: () => ({ launchMs: 0, queueMs: 0, runMs: 0 }),
    });
    const server = await serveSimulator(simulator);
    scope.onClose(server.stop);
    const stack = await startStack(scope, { label: `for-each-${items}`, ...hostOptions });
    const body = [
      spark('Work', { args: ['@item()'] }),
      appendVariable('Add', 'done', '@item()', { after: { Work: 'Succeeded' } }),
    ];
    const declarations = { parameters: declare({ count: 'Int' }), variables: declare({ done: 'Array' }) };
    await stack.deploy([
      storage(),
      cluster({ clusterUri: server.url }),
      pipeline('P', [loop('Loop', '@range(0, pipeline().parameters.count)', body)], declarations),
    ]);
    const runToEnd = async (count: number): Promise<ApiRun> => {
      const expected = simulator.posts.length + count;
      const { runId } = await stack.call<ApiRun>('POST', 'pipelines/P/runs', { parameters: { count } });
      await untilCount('submissions', () => simulator.posts.length, expected);
      await untilCount(
        'idle apps',
        async () => Number((await stack.call<{ idle: boolean }>('GET', 'status')).idle),
        1,
      );
      expectCount('submissions', simulator.posts.length, expected);
      return stack.call<ApiRun>('GET', `runs/${runId}`);
    };
    await runToEnd(WARM_UP_ITEMS);
    const before = await stack.host.calls();
    const run = await runToEnd(items);
    const calls = minus(await stack.host.calls(), before);
    expectCount('different appended items', new Set(run.variables.done as number[]).size, items);
    const requests = sum(
      Object.entries(calls).flatMap(([kind, count]) => (/table|blob|queue/i.test(kind) ? count : [])),
    );
    expectSome('storage requests', requests);
    const durationMs = Date.parse(run.endedAt!) - Date.parse(run.createdAt);
    return { items, msPerItem: durationMs / items, requestsPerItem: requests / items, calls };
  });
}

export const forEach: Measure = async (context) => {
  const small = await runLoop(context, context.scaled(100, 40));
  const large = await runLoop(context, small.items * 10);
  const compare = (what: string, field: 'msPerItem' | 'requestsPerItem'): TargetResult => ({
    measure: `A ForEach of ${formatNumber(large.items)} jobs against ${small.items}: ${what} for each item`,
    result: `${formatNumber(large[field] / small[field])}× (${formatNumber(large[field])} against ${formatNumber(small[field])})`,
    target: `At most ${MAX_RATIO}×`,
    met: large[field] <= MAX_RATIO * small[field],
  });
  return {
    verdicts: [compare('milliseconds', 'msPerItem'), compare('storage requests', 'requestsPerItem')],
    data: { small, large },
  };
};
