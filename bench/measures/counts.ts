/** The measures in virtual time. They do not depend on the machine, and `--scale` leaves them alone. */
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../src/model/time';
import { activity, cluster, daily, dataset, pipeline, storage } from '../../test/support/definitions';
import { expectCount, expectSome } from '../checks';
import { onlyLedgerKey } from '../slice-history';
import { formatNumber, type TargetResult } from '../report';
import {
  createAppWithHistory,
  countExecutions,
  highestBy,
  sampleSlices,
  worstNoticeMs,
} from '../slice-counts';
import { sumMatching } from '../statistics';
import { EXECUTIONS, VirtualApp } from '../virtual-app';
import type { Measure } from './measure';

function atMost(measure: string, values: number[], limit: number, unit = ''): TargetResult {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return {
    measure,
    result: [...new Set([least, most])].map(formatNumber).join(' to ') + unit,
    target: `At most ${formatNumber(limit)}${unit}`,
    met: most <= limit,
  };
}

/** The storage calls of the one step that claims a due slice, and the rows that the whole app reads around it. */
async function workOfStep(finished: number): Promise<{ calls: string[]; rowsRead: number }> {
  const app = await createAppWithHistory(finished, 0);
  await writeRunHistory(app, finished);
  const steps = new Map<number, string[]>();
  app.faultFor = ({ execution: { name, id }, label }) => {
    if (name === 'startDueSlices') steps.set(id, [...(steps.get(id) ?? []), label]);
    return undefined;
  };
  const rowsRead = (await app.countOver(45 * MINUTE_MS))['rows read']!;
  expectCount('jobs', app.cluster.jobs.length, 1);
  expectCount('succeeded runs', app.succeededRuns(), finished + 1);
  const claiming = [...steps.values()].filter((labels) => labels.some((label) => label.startsWith('start ')));
  expectCount('steps that started a run', claiming.length, 1);
  const calls = claiming[0]!.filter((label) => /^(table|blob) /.test(label));
  expectSome('storage calls', calls.length);
  return { calls, rowsRead };
}

/** Copies of a real run's two rows, so that any search through history would have them to read. */
async function writeRunHistory(app: VirtualApp, finished: number): Promise<void> {
  const model = await createAppWithHistory(0, 0);
  await model.run(45 * MINUTE_MS);
  const getLedgerKey = (each: VirtualApp): Promise<string> =>
    each.perform(({ store }) => onlyLedgerKey(store));
  for (const [table, from, to] of [
    ['SparksliceRuns', 'run', 'run'],
    ['SparksliceSlices', await getLedgerKey(model), await getLedgerKey(app)],
  ] as const) {
    const originals = [...model.tables.rows(table, from).values()];
    expectCount(`rows in ${table}`, originals.length, 1);
    for (let copy = 0; copy < finished; copy++) {
      const row = `${originals[0]!.row}-${copy}`;
      app.tables.rows(table, to).set(row, { ...originals[0]!, row });
    }
  }
}

export const step: Measure = async () => {
  const [few, many] = [await workOfStep(100), await workOfStep(100_000)];
  const verdict = {
    measure: 'Storage calls of one scheduling step, with 100,000 finished slices against 100',
    result: `${many.calls.length} against ${few.calls.length}`,
    target: 'The same',
    // Tables in memory have no pages, so a search through history would show only in the rows.
    met: many.calls.length === few.calls.length && many.rowsRead <= few.rowsRead,
  };
  return { verdicts: [verdict], data: { few, many } };
};

export const slice: Measure = async (context) => {
  const samples = await context.shared('slices', sampleSlices);
  const { counts, hops } = highestBy(samples, countExecutions);
  const noticedAfterMs = await worstNoticeMs(samples);
  const rows = Object.entries(counts).map(([kind, count]) => [`\`${kind}\``, formatNumber(count)]);
  return {
    verdicts: [
      atMost('A 10-minute job alone: its end noticed, at worst', [noticedAfterMs / SECOND_MS], 30, ' s'),
      {
        measure: 'Orchestration hops from due to POST',
        result: String(hops.length),
        target: 'Few',
        met: undefined,
      },
    ],
    tables: [
      {
        title: 'Hops from due to POST',
        header: ['Hop', 'Execution'],
        rows: hops.map((hop, at) => [String(at + 1), `\`${hop}\``]),
      },
      { title: 'A slice with a 10-minute job', header: ['Kind', 'Count'], rows: rows.sort() },
    ],
    data: { counts, hops, noticedAfterMs },
  };
};

export const history: Measure = async () => {
  const app = await createAppWithHistory(0, 12 * HOUR_MS);
  await app.run(12 * HOUR_MS + 45 * MINUTE_MS);
  expectCount('succeeded runs', app.succeededRuns(), 1);
  const { longestHistory } = app.counts;
  return {
    verdicts: [atMost('A 12-hour job: events in the longest history', [longestHistory], 200)],
    data: { longestHistory },
  };
};

export const idle: Measure = async () => {
  const names = Array.from({ length: 100 }, (_, index) => `D${index}`);
  // Each slice falls due and finds that its input is not there, so the day has its steps and no runs.
  const never = dataset('Never', daily, {
    type: 'AzureSqlTable',
    typeProperties: { tableName: 'T' },
    external: true,
  });
  const schedules = names.flatMap((name) => [
    dataset(name, daily),
    pipeline(`P${name}`, '2026-02-01', '2027-01-01', [activity('Job', name, { inputs: ['Never'] })]),
  ]);
  const app = new VirtualApp(Date.UTC(2026, 1, 1, 12));
  await app.deploy([storage(), cluster(), never, ...schedules]);
  await app.run(MINUTE_MS);
  const counts = await app.countOver(DAY_MS);
  const live = app.instances.summaries().filter(({ runtimeStatus }) => runtimeStatus === 'Running');
  expectCount('live orchestrations', live.length, names.length + 1);
  expectCount('jobs', app.cluster.jobs.length, 0);
  const measure = 'An idle day with 100 daily schedules: function executions';
  return { verdicts: [atMost(measure, [sumMatching(counts, EXECUTIONS)], 750)], data: counts };
};
