import * as df from 'durable-functions';
import { createOrchestrator } from 'durable-functions/lib/src/util/testingUtils';
import * as fc from 'fast-check';
import { DurableEngine, type EngineOptions } from '../../../src/local/host/durable/engine';
import { MemoryInstanceStore } from '../../../src/local/host/durable/instance-store';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../../src/model/time';
import { advance, VirtualClock } from '../../support/virtual-clock';

const orchestrators: Record<string, df.OrchestrationHandler> = {
  *count({ df }) {
    const { left, sum } = df.getInput<any>();
    if (left === 0) return sum + (yield df.waitForExternalEvent('bonus'));
    const parts = yield df.Task.all([df.callActivity('double', left), df.callSubOrchestrator('nap', left)]);
    df.continueAsNew({ left: left - 1, sum: sum + parts[0] + parts[1] });
  },
  *nap({ df }) {
    yield df.createTimer(new Date(df.currentUtcDateTime.getTime() + HOUR_MS));
    return yield df.callActivity('double', df.getInput());
  },
};

/** The engine with the real SDK's replay, and no worker, HTTP or disk. */
function inMemory(overrides: Partial<EngineOptions> = {}) {
  let lastId = 0;
  const options = {
    clock: new VirtualClock(),
    store: new MemoryInstanceStore(),
    controlQueueVisibilityTimeoutMs: MINUTE_MS,
    workItemQueueVisibilityTimeoutMs: 2 * MINUTE_MS,
    newId: () => `id${++lastId}`,
    orchestrators: {
      names: Object.keys(orchestrators),
      invoke: async ({ name, payload }: any) =>
        JSON.stringify(await createOrchestrator(orchestrators[name])(JSON.parse(payload), {} as any)),
    },
    activities: { names: ['double'], invoke: async ({ input }: any) => String(2 * Number(input)) },
  };
  return {
    ...options,
    start: (more: Partial<EngineOptions> = {}) => new DurableEngine({ ...options, ...overrides, ...more }),
  };
}

/** Crashes after each of the given numbers of microtasks, and then lets the work finish. */
async function countWithCrashes(lifetimes: number[]) {
  const { start, clock, store } = inMemory({ defer: (step) => void Promise.resolve().then(step) });
  let engine = start();
  engine.startNew('count', { instanceId: 'it', input: { left: 3, sum: 0 } });
  for (const lifetime of lifetimes) {
    for (let turn = 0; turn < lifetime; turn++) {
      if (engine.isIdle()) clock.jumpTo(clock.nextTimerAt() ?? 0);
      await Promise.resolve();
    }
    engine.stop();
    engine = start();
  }
  await advance(engine, clock, 4 * HOUR_MS);
  expect(engine.raiseEvent('it', 'bonus', 100)).toBe('queued');
  engine.stop();
  engine = start();
  await engine.whenIdle();
  return { output: engine.getStatus('it')?.output, messages: store.messages(), instances: store.summaries() };
}

test('crashes at any point lose nothing, and the same crashes give the same histories', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.nat(40), { maxLength: 12, size: 'max' }), async (lifetimes) => {
      const outcome = await countWithCrashes(lifetimes);
      expect(outcome).toMatchObject({ output: 124, messages: [] });
      expect(outcome.instances).toHaveLength(4);
      expect(await countWithCrashes(lifetimes)).toEqual(outcome);
    }),
    { seed: 1, numRuns: 60 },
  ));

test('episodes keep to their limit, and one instance has one at a time', async () => {
  const running: string[] = [];
  const seen: string[][] = [];
  const real = inMemory().orchestrators;
  const invoke = async (call: any) => {
    running.push(call.instanceId);
    seen.push([...running]);
    await new Promise(setImmediate);
    await new Promise(setImmediate);
    running.splice(running.indexOf(call.instanceId), 1);
    return real.invoke(call);
  };
  const engine = inMemory({ maxConcurrentOrchestrators: 2, orchestrators: { ...real, invoke } }).start();
  engine.startNew('nap', { instanceId: 'a' });
  await new Promise(setImmediate);
  engine.raiseEvent('a', 'noise');
  for (const instanceId of 'bcd') engine.startNew('nap', { instanceId });
  await engine.whenIdle();
  expect(seen).toHaveLength(5);
  expect(Math.max(...seen.map((ids) => ids.length))).toBe(2);
  expect(seen).not.toContainEqual(['a', 'a']);
});

test('an instance purged during its episode stays purged', async () => {
  const real = inMemory().orchestrators;
  const invoke = (call: any) => {
    engine.purgeInstanceHistory(call.instanceId);
    return real.invoke(call);
  };
  const { start, store } = inMemory({ orchestrators: { ...real, invoke } });
  const engine = start();
  engine.startNew('nap');
  await engine.whenIdle();
  expect([store.summaries(), store.messages()]).toEqual([[], []]);
});

test("after a crash, an episode's messages stay hidden for the control queue's timeout", async () => {
  const { start, clock, orchestrators: real } = inMemory();
  const options = { orchestrators: { ...real, invoke: () => new Promise<string>(() => {}) } };
  const dying = start(options);
  dying.startNew('nap', { instanceId: 'it' });
  await new Promise(setImmediate);
  dying.stop();

  const log = jest.fn();
  const engine = start({ log });
  await advance(engine, clock, MINUTE_MS - 1);
  expect(engine.getStatus('it')?.runtimeStatus).toBe('Pending');
  await advance(engine, clock, 1);
  expect(engine.getStatus('it')?.runtimeStatus).toBe('Running');
  expect(log.mock.calls).toEqual([[{ level: 'warning', message: expect.stringContaining('within 60 s') }]]);
});

test("a slow activity's message stays hidden while it runs, and for the rest of its timeout after a crash", async () => {
  const { start, clock } = inMemory();
  const invoke = jest.fn(() => new Promise<string>(() => {}));
  const dying = start({ activities: { names: ['double'], invoke } });
  const settling = { whenIdle: () => dying.whenSettled() };
  dying.startNew('nap', { instanceId: 'it', input: 4 });
  await advance(settling, clock, HOUR_MS - SECOND_MS + 15 * MINUTE_MS);
  expect(invoke).toHaveBeenCalledTimes(1);
  dying.stop();

  const engine = start();
  await advance(engine, clock, 2 * MINUTE_MS - 1);
  expect(engine.getStatus('it')?.runtimeStatus).toBe('Running');
  await advance(engine, clock, 1);
  expect(engine.getStatus('it')?.output).toBe(8);
});
