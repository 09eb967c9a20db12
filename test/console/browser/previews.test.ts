/** What the console says before it changes anything. */
import { MINUTE, useApp } from '../../support/app';
import { activity, cluster, dataset, pipeline, simpleFactory, storage } from '../../support/definitions';
import * as v2 from '../../support/v2-definitions';
import { describeInChromium, press, see } from './chromium';
import { isInView, readNotes } from './page-checks';

const startApp = useApp();
const hour = (at: number) => `2026-01-01T0${at}:00:00Z`;

describeInChromium('previews', (open) => {
  test("the editor previews the open pipeline's own request, and a wrong date is an error at its field", async () => {
    const app = await startApp();
    const others = [v2.pipeline('Manual', [v2.spark('ByHand')]), v2.pipeline('Busy', [v2.spark('Other')])];
    await app.deploy([...simpleFactory(), ...others, v2.tumbling('T', 'Busy', {})], { backfill: 'none' });
    const page = await open(app, '#/author?file=P.json');
    const preview = page.getByRole('region', { name: 'Preview' });
    await preview.getByText('2026-01-01 00:00', { exact: true }).click();
    expect(await preview.innerText()).toMatch(/These are the first ones[^]*Job@2026-01-01T00:00/);
    await press(page, 'Manual.json');
    await preview.getByText('Manual run', { exact: true }).click();
    expect(await preview.innerText()).toContain('"ByHand"');

    await press(page, 'Busy.json');
    const from = page.getByLabel('Preview from');
    await from.fill('2026-02-30');
    await from.press('Enter');
    await preview.getByRole('alert').waitFor();
    expect(await readNotes(from)).toMatch(/^“Preview from” must be a time such as \d{4}-/);
    await see(page, 'No problems');
    await from.fill('2026-03-05');
    await from.press('Enter');
    await see(page, '2026-03-05 00:00');
    expect(page.url()).toContain('from=2026-03-05');
  });

  test('the Deploy dialog opens at its question, says why it waits, and counts only what starts', async () => {
    const app = await startApp();
    await app.deploy([...v2.linkedServices, v2.pipeline('P', [v2.spark('Job')])]);
    const page = await open(app, '#/author');
    await page.setViewportSize({ width: 1280, height: 500 });
    await press(page, 'New…');
    await page.getByLabel('Template').selectOption('Tumbling window trigger (v2)');
    await page.getByLabel('Name', { exact: true }).fill('T');
    await press(page, 'Add');
    await press(page, 'Deploy…');
    await see(page, 'Correct the errors first.');
    expect(await isInView(page.getByRole('dialog').getByText('error', { exact: true }).first())).toBe(true);
    await press(page, 'Close');

    const trigger = v2.tumbling('T', 'P', { endTime: hour(3) }, {}, 'Stopped');
    await page.getByLabel('Text of').fill(JSON.stringify(trigger, null, 2));
    await press(page, 'Deploy…');
    await see(page, 'Overdue: 3 slices of T.');
    for (const text of ['Overdue:', 'Choose which overdue slices to run.'])
      expect(await isInView(page.getByText(text))).toBe(true);
    await press(page, 'Run from a time');
    await page.getByLabel('Run the slices from').fill('yesterday');
    await page.getByRole('alert').getByText('Give a time such as 2026-').waitFor();
    await press(page, 'Run all');
    await see(page, /^This starts no overdue slice\. Waiting for a trigger .*: 3 slices of T\.$/);
    await page.getByRole('dialog').getByText("You can start it on its schedule's page.").waitFor();
    expect(await page.locator('main').innerText()).not.toMatch(/sparkslice (start|stop)| --\w/);
  });

  test('a rerun lists each range, output and dependant, and is refused once they have changed', async () => {
    const failing = [2, 4, 7].map((at) => `Job@${hour(at).slice(0, 16)}`);
    const job = ({ args }: any) => (failing.includes(args[0]) ? { outcome: 'fail' as const } : {});
    const app = await startApp({ cluster: { job } });
    const activities = [
      activity('Job', 'Out', { outputs: [{ name: 'Out' }, { name: 'Rejects' }] }),
      activity('Sum', 'Total', { inputs: ['Out'] }),
    ];
    const datasets = ['Out', 'Rejects', 'Total'].map((name) => dataset(name));
    await app.run([storage(), cluster(), ...datasets, pipeline('P', hour(2), hour(8), activities)]);
    const page = await open(app, `#/schedules/Out?selected=${hour(2)}..${hour(7)}`);
    await press(page, 'Rerun…');
    const touched = page.getByLabel('What this touches');
    await see(page, 'started once they are Ready: 3 slices of Total.');
    await app.post('schedules/Out/mark', { from: hour(4), to: hour(5), state: 'Skipped' });
    await press(page, 'Rerun 6 slices');
    await see(page, 'Nothing was changed, because the slices changed after the preview.');
    await page.getByRole('button', { name: 'Rerun 4 slices' }).waitFor();
    const ranges = '2 slices 2026-01-01 02:00 – 03:00 2026-01-01 07:00 – 08:00';
    expect((await touched.innerText()).replace(/\s+/g, ' ')).toBe(`Out ${ranges} Rejects ${ranges}`);
    expect(await app.slices('Out', '?state=Failed')).toHaveLength(2);
    await press(page, 'Close');

    // From a slice that waits, a rerun reaches the failed input.
    failing.length = 0;
    await page.goto(`${app.host.url}/api/console#/schedules/Total/slices/${hour(7)}`);
    await page.locator('h1 + .badge', { hasText: 'Waiting' }).waitFor();
    for (const button of ['Rerun…', 'Rerun 2 slices']) await press(page, button);
    await see(page, '2 slices will run again.');
    await app.untilIdle();
    expect((await app.states('Total')).at(-1)).toBe('Ready');
  });

  test('a slice that waits for room on the cluster is not called running, and can be marked', async () => {
    const app = await startApp({ cluster: { job: () => ({ runMs: 600 * MINUTE }) } });
    await app.deploy(
      simpleFactory({ slices: 3, policy: { concurrency: 3 }, clusterWith: { maxConcurrentJobs: 1 } }),
    );
    await app.advance(MINUTE);
    const page = await open(app, `#/schedules/Out?selected=${hour(0)}..${hour(2)}`);
    await press(page, 'Cancel…');
    await see(page, '1 running slice will be stopped on the cluster.');
    await press(page, 'Close');
    await page.getByRole('option', { name: 'Waiting' }).first().click();
    for (const button of ['Mark…', 'Mark 1 slice as Ready']) await press(page, button);
    await see(page, '1 slice marked as Ready.');
    expect(await app.slices('Out', '?state=Ready')).toHaveLength(1);
  });
});
