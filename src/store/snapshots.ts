import type { CurrentDeployment } from '../model/deployment';
import { EMPTY_LEDGER, type Ledger } from '../model/ledger';
import type { Schedule } from '../model/schedule';
import type { Instant } from '../model/time';
import { getDeployedSchedule, ScheduleSnapshot } from '../scheduling/snapshot';
import type { Store } from './store';

export async function readAllLedgers(store: Store): Promise<Map<string, Ledger>> {
  return new Map((await store.ledgers.all()).map(({ row, value }) => [row, value]));
}

/** Of all schedules. */
export function createSnapshot(
  { factory, deployment }: Pick<CurrentDeployment, 'factory' | 'deployment'>,
  stored: ReadonlyMap<string, Ledger>,
  now: Instant,
): ScheduleSnapshot {
  const ledgers = new Map(
    deployment.schedules.map(({ ledger }) => [ledger, stored.get(ledger) ?? EMPTY_LEDGER]),
  );
  return new ScheduleSnapshot(factory, deployment, ledgers, now);
}

/** Reads the ledgers of these schedules, other than those that are `known`. */
export async function readSnapshot(
  { store, now }: { store: Store; now: () => Instant },
  { factory, deployment }: CurrentDeployment,
  schedules: Schedule[],
  known: ReadonlyMap<string, Ledger> = new Map(),
): Promise<ScheduleSnapshot> {
  const keys = new Set(schedules.map((schedule) => getDeployedSchedule(deployment, schedule).ledger));
  const ledgers = new Map(known);
  await Promise.all(
    [...keys]
      .filter((key) => !known.has(key))
      .map(async (key) => ledgers.set(key, (await store.ledgers.get(key)) ?? EMPTY_LEDGER)),
  );
  return new ScheduleSnapshot(factory, deployment, ledgers, now());
}
