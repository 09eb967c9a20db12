/** The simulated system with no random faults, for tests that script their own. */
import { deploy } from '../../src/api/routes/deploy';
import type { Run } from '../../src/model/run';
import { HOUR_MS } from '../../src/model/time';
import { decodeCells } from '../../src/store/format';
import { toFiles } from '../support/definitions';
import { SimulatedSystem, type SimulatedSystemOptions } from './simulated-system';

export class Scenario extends SimulatedSystem {
  constructor(options: Partial<SimulatedSystemOptions> = {}) {
    super({ now: Date.parse('2026-02-01T00:00:30Z'), ...options });
  }

  deploy(definitions: object[]) {
    return this.perform((context) => deploy(context, { files: toFiles(definitions), backfill: 'all' }));
  }

  /** Newest first. */
  runs(): Run[] {
    const rows = [...this.tables.rows('SparksliceRuns', 'run').values()].reverse();
    return rows.map(({ cells, row }) => decodeCells(cells, row));
  }

  /** From now on Durable runs no episode of these orchestrations, and still calls them live. */
  suspend(isChosen: (instanceId: string) => boolean) {
    const replay = (this as any).replay.bind(this);
    (this as any).replay = (call: any) =>
      isChosen(JSON.parse(call.payload).instanceId) ? new Promise(() => undefined) : replay(call);
  }

  async until(condition: () => unknown, limitMs = 2 * HOUR_MS) {
    if (!(await this.run(limitMs, condition))) throw new Error(`Still false: ${condition.toString()}`);
  }

  /** The newest run, once its orchestration is over and the schedule has seen that. */
  async ended(limitMs?: number) {
    const isOver = ({ name, runtimeStatus }: any) =>
      name.startsWith('schedule') || name === 'clusterWatcher' || !/Pending|Running/.test(runtimeStatus);
    await this.until(() => this.instances.summaries().some(({ name }) => name === 'run'));
    await this.until(() => this.instances.summaries().every(isOver), limitMs);
    await this.run(500);
    return this.runs()[0];
  }
}
