/** What long jobs cost in executions, and how soon their ends are acted on. */
import { HOUR_MS, MINUTE_MS, SECOND_MS, toIso } from '../../src/model/time';
import { activity, cluster, dataset, pipeline, storage } from '../../test/support/definitions';
import { expectCount } from '../checks';
import { type Batch, DURABLE_EXECUTIONS, getLongScript, type LongJobs, runLongJobs } from '../long-jobs';
import { formatNumber, type TargetResult } from '../report';
import { DUE_AT, JOB_MS } from '../slice-counts';
import { median, sumMatching } from '../statistics';
import { VirtualApp } from '../virtual-app';
import type { Context, Measure } from './measure';

export const sharedLongJobs = (context: Context): Promise<LongJobs> =>
  context.shared('long', () => runLongJobs(context.sparkslice));

async function countPairInVirtualTime(pairs: number, runMs: number): Promise<number> {
  const app = new VirtualApp(DUE_AT - MINUTE_MS, ({ args }) => {
    const [, index] = /^Up(\d+)/.exec(args![0]!) ?? [];
    return index ? getLongScript(Number(index), pairs, runMs) : { launchMs: 0, queueMs: 0, runMs: 0 };
  });
  const definitions = Array.from({ length: pairs }, (_, at) => [
    dataset(`Up${at}`),
    dataset(`Down${at}`),
    pipeline(`P${at}`, toIso(DUE_AT - HOUR_MS), toIso(DUE_AT), [
      activity(`Up${at}`, `Up${at}`),
      activity(`Down${at}`, `Down${at}`, { inputs: [`Up${at}`] }),
    ]),
  ]);
  await app.deploy([storage(), cluster(), ...definitions.flat()]);
  await app.run(30 * SECOND_MS);
  const counts = await app.countOver(runMs + 4 * MINUTE_MS);
  expectCount('succeeded runs', app.succeededRuns(), 2 * pairs);
  return sumMatching(counts, /^(episode|activity) /) / pairs;
}

function atMost(measure: string, value: number, limit: number, unit = ''): TargetResult {
  const show = (amount: number): string => formatNumber(amount) + unit;
  return { measure, result: show(value), target: `At most ${show(limit)}`, met: value <= limit };
}

export const long: Measure = async (context) => {
  const results = await sharedLongJobs(context);
  const { alone, fewPairs, manyPairs } = results;
  const each = ({ counts, chains }: Batch): number => sumMatching(counts, DURABLE_EXECUTIONS) / chains;
  const few = `${fewPairs.chains} ten-minute jobs with dependants`;
  const virtual = {
    tenMinutes: await countPairInVirtualTime(fewPairs.chains, JOB_MS),
    hour: await countPairInVirtualTime(fewPairs.chains, HOUR_MS),
  };
  return {
    verdicts: [
      atMost(`${few}: job's end → dependant's POST, median`, median(fewPairs.delaysMs) / SECOND_MS, 6, ' s'),
      atMost(`${few}: executions for each pair`, each(fewPairs), 50),
      {
        measure: 'The same in virtual time',
        result: formatNumber(virtual.tenMinutes),
        target: 'Within a tenth of that',
        met: Math.abs(virtual.tenMinutes / each(fewPairs) - 1) <= 0.1,
      },
      atMost('The same with jobs of an hour, in virtual time', virtual.hour, 2 * each(fewPairs)),
      atMost(`The same with ${manyPairs.chains} jobs`, each(manyPairs), each(fewPairs)),
      atMost('One ten-minute job alone: executions', each(alone), 88),
    ],
    data: { ...results, virtual },
  };
};
