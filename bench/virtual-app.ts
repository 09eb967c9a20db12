/** The simulated app with default settings and no faults, and a record of all its executions and calls. */
import type { SimulatorOptions } from '../src/local/simulator/types';
import { Scenario } from '../test/simulation/scenario';
import { countIn, type Counts } from './statistics';

/** Matches the entries of `callLog` that are function executions. */
export const EXECUTIONS = /^(episode|activity|timer) /;

export class VirtualApp extends Scenario {
  /** Executions and calls in their order, such as `episode run`, `activity submitJob` and `table get ledger`. */
  readonly callLog: string[] = [];

  constructor(now: number, job: SimulatorOptions['job'] = () => ({}), seed = 0) {
    super({ now, seed, cluster: { job } });
    this.onError = (message) => {
      throw new Error(`The app reported: ${message}`);
    };
    this.onOutput = (where, text) => {
      if (where === 'a log') this.callLog.push('log line');
      if (where === 'a history') this.callLog.push(`episode ${/"Name":"(\w+)"/.exec(text)![1]}`);
    };
    this.faultFor = ({ kind, label }) => {
      const [first, second] = label.split(' ');
      // Outcomes have a partition for each ledger.
      if (first === 'table') this.callLog.push(label.replace(/ \w+-.*/, ' outcome'));
      else if (first === 'blob') this.callLog.push(`blob ${second}`);
      else this.callLog.push(`${kind === 'submit' || kind === 'cluster' ? 'cluster' : 'durable'} ${first}`);
      return undefined;
    };
  }

  override invoke: Scenario['invoke'] = (name, work) => {
    this.callLog.push(`${name === 'watchdog' ? 'timer' : 'activity'} ${name}`);
    return super.invoke(name, work);
  };

  /** What happens while this much time passes, by kind. `rows read` is among them. */
  async countOver(durationMs: number): Promise<Counts> {
    const [from, rowsRead] = [this.callLog.length, this.tables.rowsRead];
    await this.run(durationMs);
    const tally: Counts = { 'rows read': this.tables.rowsRead - rowsRead };
    for (const kind of this.callLog.slice(from)) countIn(tally, kind);
    return tally;
  }

  succeededRuns(): number {
    return this.runs().filter(({ result }) => result?.status === 'Succeeded').length;
  }
}
