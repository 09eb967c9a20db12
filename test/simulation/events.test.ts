/** Event Grid repeats a delivery until it is acknowledged, and sometimes afterwards. */
import { receiveEvents } from '../../src/api/routes/events';
import { switchPipeline } from '../../src/api/routes/pause';
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../src/model/time';
import { blobEvent, blobTrigger, eventFactory, loadPipeline } from '../support/events';
import type { CallFault } from './calls';
import { Random } from './random';
import { Scenario } from './scenario';

/** Gives a function that says whether the delivery has been acknowledged. */
function deliver(system: Scenario, paths: string[]): () => boolean {
  const body = Buffer.from(JSON.stringify(paths.map((path) => blobEvent(path))));
  let isAcknowledged = false;
  const attempt = () => {
    if (isAcknowledged) return;
    system.timeline.after(40 * SECOND_MS, attempt);
    if (system.host)
      system
        .invoke('receiveEvents', (context) => receiveEvents(context, body))
        .then(
          () => (isAcknowledged = true),
          () => undefined,
        );
  };
  attempt();
  return () => isAcknowledged;
}

const listOpenRows = (system: Scenario) =>
  ['waitingEvent', 'openRun'].flatMap((partition) => [
    ...system.tables.rows('SparksliceState', partition).keys(),
  ]);

const describeRuns = (system: Scenario) =>
  system
    .runs()
    .map(({ pipeline, parameters, result }) => `${pipeline} ${parameters.path} ${result?.status}`)
    .sort();

const FAULTS: CallFault[] = [
  { name: 'a crash', crash: 'after' },
  { name: 'a failure', effect: false, answer: 'error' },
  { name: 'a lost reply', answer: 'error' },
  { name: 'a stall', stall: 'before', stallMs: 10 * MINUTE_MS },
];

test.each(FAULTS)(
  '$name at any call of a delivery leaves one run and one job for each pipeline',
  async (fault) => {
    let [position, calls] = [0, 0];
    while (calls >= position) {
      [position, calls] = [position + 1, 0];
      const system = new Scenario();
      await system.deploy([
        ...eventFactory(blobTrigger({ targets: ['Load', 'Other'] })),
        loadPipeline({ concurrency: 1 }, 'Other'),
      ]);
      system.faultFor = ({ execution }) =>
        execution.name === 'receiveEvents' && ++calls === position ? fault : undefined;
      await system.until(deliver(system, ['landing/in/a']));
      await system.run(20 * MINUTE_MS);
      expect({
        position,
        runs: describeRuns(system),
        jobs: system.cluster.jobs.length,
        open: listOpenRows(system),
      }).toEqual({
        position,
        runs: ['Load landing/in/a Succeeded', 'Other landing/in/a Succeeded'],
        jobs: 2,
        open: [],
      });
    }
    expect(position).toBeGreaterThan(20);
  },
);

test.each([1, 2, 3, 4, 5, 6])(
  'events in any order, among faults and a pause, each run once (seed %i)',
  async (seed) => {
    const random = new Random(seed);
    const system = new Scenario({ seed, cluster: { job: () => ({ runMs: 20 * SECOND_MS }) } });
    await system.deploy(eventFactory(blobTrigger(), { concurrency: 2 }));
    const paths = Array.from({ length: 30 }, (_, at) => `landing/in/${at + 10}`);
    const faults = [...FAULTS.slice(0, 3), { ...FAULTS[3], stallMs: MINUTE_MS }];
    let [injected, mostAlive] = [0, 0];
    system.faultFor = ({ execution, kind }) => {
      mostAlive = Math.max(mostAlive, system.cluster.liveJobs().length);
      const startsEvents = /^(receiveEvents|watchdog|writeState)$/.test(execution.name) && kind !== 'read';
      return startsEvents && random.chance(0.02) ? (injected++, random.pick(faults)) : undefined;
    };
    const deliveries: (() => boolean)[] = [];
    for (const path of [...paths, ...paths])
      system.timeline.after(random.between(0, 30 * SECOND_MS), () =>
        deliveries.push(deliver(system, [path, random.pick(paths)])),
      );
    for (const running of [false, true]) {
      await system.run(20 * SECOND_MS);
      let isSwitched = false;
      while (!isSwitched) {
        await system.until(() => system.host);
        void system
          .invoke('operator', (context) => switchPipeline(context, 'Load', running))
          .then(() => (isSwitched = true));
        await system.run(MINUTE_MS, () => isSwitched);
      }
    }
    await system.until(
      () => deliveries.length === 60 && deliveries.every((isAcknowledged) => isAcknowledged()),
    );
    await system.until(() => listOpenRows(system).length === 0, 3 * HOUR_MS);
    expect(describeRuns(system)).toEqual(paths.map((path) => `Load ${path} Succeeded`));
    expect(system.cluster.jobs.map(({ request }) => request.args![0]).sort()).toEqual(paths);
    expect(mostAlive).toBe(2);
    expect(injected).toBeGreaterThan(3);
  },
);
