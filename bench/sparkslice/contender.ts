import type { ApiSchedule, Page } from '../../src/api/objects';
import { HOUR_MS, SECOND_MS, toIso } from '../../src/model/time';
import { activity, cluster, dataset, hourly, pipeline, storage } from '../../test/support/definitions';
import { expectCount } from '../checks';
import { BACKFILL_START, CONCURRENCY, type Contender, type TimedChain } from '../contender';
import { sum } from '../statistics';
import type { HostOptions } from './hosts';
import { startStack } from './stack';

/** The schedule `Out`, with this many hourly slices. */
export function hourlySlices(slices: number, more = {}): object[] {
  const job = activity('Job', 'Out', { policy: { concurrency: CONCURRENCY } });
  const end = BACKFILL_START + slices * HOUR_MS;
  return [dataset('Out'), pipeline('P', toIso(BACKFILL_START), toIso(end), [job], more)];
}

/** An hourly schedule for each job, offset so that its one slice ends at `dueAt`. */
function chainDefinitions({ dueAt, jobs }: TimedChain): object[] {
  const availability = { ...hourly, offset: `00:${toIso(dueAt).slice(14, 19)}` };
  const activities = jobs.map((name, at) => activity(name, name, { inputs: at > 0 ? [jobs[at - 1]] : [] }));
  return [
    ...jobs.map((name) => dataset(name, availability)),
    pipeline(`P${jobs[0]}`, toIso(dueAt - HOUR_MS), toIso(dueAt), activities),
  ];
}

export function sparkslice(hostOptions: HostOptions): Contender {
  return {
    name: 'sparkslice',
    async start(scope, { clusterUrl, label, pollEachSecond }) {
      const startedAt = Date.now();
      const settings = pollEachSecond ? { SPARKSLICE_POLL_SECONDS: '1' } : undefined;
      const stack = await startStack(scope, { label, settings, ...hostOptions });
      const startUpMs = Date.now() - startedAt;
      const deployed: object[] = [storage(), cluster({ clusterUri: clusterUrl })];
      const add = (definitions: object[]): Promise<void> => {
        deployed.push(...definitions);
        return stack.deploy(deployed);
      };
      return {
        pids: [stack.host.child.pid!],
        storagePid: stack.azurite.pid,
        // Azurite's time for a query grows with the table.
        getLeadMs: (schedules) => 10 * SECOND_MS + startUpMs / 2 + 50 * schedules + schedules ** 2 / 60,
        checkAlive() {
          if (!stack.isAlive) throw new Error('The host ended.');
        },
        backfill: (slices) => add(hourlySlices(slices)),
        schedule: (chains) => add(chains.flatMap(chainDefinitions)),
        async succeeded() {
          const items: ApiSchedule[] = [];
          for (let next: string | null = ''; next !== null;) {
            const page: Page<ApiSchedule> = await stack.call(
              'GET',
              `schedules?limit=1000${next && `&cursor=${next}`}`,
            );
            items.push(...page.items);
            ({ next } = page);
          }
          expectCount('failed slices', sum(items.map(({ counts }) => counts.Failed)), 0);
          return sum(items.map(({ counts }) => counts.Ready));
        },
        calls: () => stack.host.calls(),
        crash: () => stack.stopHost('SIGKILL').then(() => stack.startHost()),
      };
    },
  };
}
