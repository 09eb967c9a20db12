import type { Instant } from '../model/time';
import { safeKey } from './format';
import { KeyedMutex } from './keyed-mutex';
import type { Records } from './records';

export interface CreationTimes {
  /** The first turn that nobody has reserved. */
  nextAt: Instant;
  /** From the `Retry-After` of the workspace's latest 429. */
  blockedUntil: Instant;
}

const NO_CREATIONS: CreationTimes = { nextAt: 0, blockedUntil: 0 };

/** For each Synapse workspace, when a job may next be created. All instances of the app share its limit. */
export class SynapseCreationStore {
  private readonly mutex = new KeyedMutex();

  constructor(private readonly records: Records<CreationTimes>) {}

  /** The next free turn. It is reserved unless it is more than `maxWaitMs` off. */
  async reserve(
    workspace: string,
    now: () => Instant,
    intervalMs: number,
    maxWaitMs: number,
  ): Promise<{ at: Instant; isReserved: boolean }> {
    let turn = { at: 0, isReserved: false };
    await this.update(workspace, ({ nextAt, blockedUntil }) => {
      const at = Math.max(now(), nextAt, blockedUntil);
      turn = { at, isReserved: at - now() <= maxWaitMs };
      return turn.isReserved ? { nextAt: at + intervalMs, blockedUntil } : undefined;
    });
    return turn;
  }

  block(workspace: string, until: Instant): Promise<void> {
    return this.update(workspace, (times) =>
      until > times.blockedUntil ? { ...times, blockedUntil: until } : undefined,
    );
  }

  async getBlockedUntil(workspace: string): Promise<Instant> {
    return ((await this.records.get(safeKey(workspace))) ?? NO_CREATIONS).blockedUntil;
  }

  private update(
    workspace: string,
    change: (times: CreationTimes) => CreationTimes | undefined,
  ): Promise<void> {
    return this.mutex.runExclusive(workspace, async () => {
      await this.records.update(safeKey(workspace), (times = NO_CREATIONS) => change(times));
    });
  }
}
