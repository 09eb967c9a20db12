/** One orchestration waits for all due times. Whatever happens to it, no slice is lost, and later ones are on time again. */
import { switchPipeline } from '../../src/api/routes/pause';
import { HOUR_MS, MINUTE_MS, SECOND_MS, toIso } from '../../src/model/time';
import { SCHEDULER_INSTANCE_ID } from '../../src/services/durable/scheduler';
import { activity, cluster, dataset, hourly, pipeline, storage } from '../support/definitions';
import { Scenario } from './scenario';

const FROM = Date.parse('2026-02-01T00:00:00Z');
const LOST = { name: 'lost', effect: false, answer: 'success' } as const;

/** An hourly schedule for each number of minutes past the hour, with three slices. */
function createFactory(minutes: number[], more = {}) {
  const schedules = minutes.flatMap((minute, at) => {
    const start = FROM + minute * MINUTE_MS;
    return [
      dataset(`S${at}`, { ...hourly, offset: toIso(start).slice(11, 19) }),
      pipeline(`P${at}`, toIso(start), toIso(start + 3 * HOUR_MS), [activity(`S${at}`, `S${at}`)], more),
    ];
  });
  return [storage(), cluster(), ...schedules];
}

async function start(minutes: number[], more = {}) {
  const system = new Scenario({ now: FROM + 50 * MINUTE_MS });
  await system.deploy(createFactory(minutes, more));
  await system.run(MINUTE_MS);
  return system;
}

/** For each slice, oldest first: whether it was claimed within a second of its due time. None may be five minutes late. */
async function finish(system: Scenario) {
  await system.run(4 * HOUR_MS);
  const runs = system.runs().reverse();
  expect(runs.map(({ result }) => result?.status)).toEqual(system.cluster.jobs.map(() => 'Succeeded'));
  const delaysMs = runs.map(({ createdAt, slice }) => createdAt - slice!.dueAt);
  expect(delaysMs.filter((delayMs) => delayMs < 0 || delayMs > 5 * MINUTE_MS)).toEqual([]);
  return delaysMs.map((delayMs) => delayMs < SECOND_MS);
}

test("slices that fall due together share one step, and their schedules' orchestrations sleep", async () => {
  const system = await start([...Array(20).fill(0), 7]);
  const steps: string[] = [];
  system.onActivity = (name) => /startDueSlices|stepSchedule/.test(name) && steps.push(name);
  expect(await finish(system)).toEqual(Array(63).fill(true));
  expect(steps).toEqual(Array(6).fill('startDueSlices'));
});

test('a paused pipeline costs no steps, and is on time once it is resumed', async () => {
  const system = await start([7], { isPaused: true });
  let steps = 0;
  system.onActivity = () => steps++;
  await system.run(16 * MINUTE_MS - 20 * SECOND_MS);
  expect(steps).toBe(0);
  await system.perform((context) => switchPipeline(context, 'P0', true));
  expect(await finish(system)).toEqual([true, true, true]);
});

test('an earlier due time is kept although the event that announced its deployment is lost', async () => {
  const system = await start([30]);
  system.faultFor = ({ label }) => (label === `wake ${SCHEDULER_INSTANCE_ID}` ? LOST : undefined);
  await system.deploy(createFactory([30, 7]));
  system.faultFor = () => undefined;
  expect(await finish(system)).toEqual(Array(6).fill(true));
});

test('a terminated scheduler is replaced before the next due time', async () => {
  const system = await start([7]);
  system.host!.durable.terminate(SCHEDULER_INSTANCE_ID);
  expect(await finish(system)).toEqual([true, true, true]);
});

test('a scheduler that has lost a message makes one slice a little late, and is replaced', async () => {
  const system = await start([7]);
  system.deliveryDelaysFor = ({ instanceId }) => (instanceId === SCHEDULER_INSTANCE_ID ? [] : [0]);
  await system.run(17 * MINUTE_MS);
  system.deliveryDelaysFor = () => [0];
  expect(await finish(system)).toEqual([false, true, true]);
});

test('a crash between a claim and its run is made good when the step is repeated', async () => {
  const system = await start([0]);
  let crashes = 0;
  system.faultFor = ({ label }) =>
    label === 'table create run' && crashes++ === 0 ? { name: 'crash', crash: 'before' } : undefined;
  await system.run(10 * MINUTE_MS + 10 * SECOND_MS);
  expect([crashes, system.cluster.jobs.length]).toEqual([2, 1]);
});

test('a scheduler is not replaced for an outage of the whole app', async () => {
  const system = await start([7]);
  const { executionId } = system.instances.get(SCHEDULER_INSTANCE_ID)!;
  system.crash(41 * MINUTE_MS - SECOND_MS);
  system.deliveryDelaysFor = () => [5 * SECOND_MS];
  await system.run(HOUR_MS);
  expect([system.instances.get(SCHEDULER_INSTANCE_ID)!.executionId, system.runs().length]).toEqual([
    executionId,
    1,
  ]);
});

test('one that had nothing to wait for, and takes no events, is replaced after a pipeline is resumed', async () => {
  const system = await start([7], { isPaused: true });
  system.faultFor = ({ label }) => (label === `wake ${SCHEDULER_INSTANCE_ID}` ? LOST : undefined);
  await system.perform((context) => switchPipeline(context, 'P0', true));
  expect(await finish(system)).toEqual([true, true, true]);
});

test('a schedule whose storage call hangs does not hold up a later due time', async () => {
  const system = await start([0, 1]);
  let hangs = 0;
  system.faultFor = ({ label }) =>
    label === 'table create run' && hangs++ === 0
      ? { name: 'hangs', stall: 'before', stallMs: 3 * MINUTE_MS }
      : undefined;
  expect(await finish(system)).toEqual(Array(6).fill(true));
});
