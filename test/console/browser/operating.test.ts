import { readFileSync } from 'node:fs';
import { MINUTE, useApp } from '../../support/app';
import { activity, cluster, dataset, pipeline, simpleFactory, storage } from '../../support/definitions';
import * as v2 from '../../support/v2-definitions';
import { describeInChromium, press, see } from './chromium';

const startApp = useApp();
const MARKUP = '<img src=x onerror=alert(1)>';
const TRACEBACK = `Traceback (most recent call last):\n  File "/a/main.py", line 7, in check\n    assert rows, "${MARKUP}"\nAssertionError: ${MARKUP}\n`;
const FIRST = '2026-01-01T00%3A00%3A00Z';

describeInChromium('operating from the console', (open) => {
  test('a failed slice shows its line of Python as text, and is rerun in two clicks', async () => {
    let fails = true;
    const app = await startApp({
      cluster: { job: () => (fails ? { outcome: 'fail', stdout: TRACEBACK } : {}) },
    });
    const activities = [activity('Job', 'Out'), activity('Sum', 'Total', { inputs: ['Out'] })];
    await app.run([
      storage(),
      cluster(),
      dataset('Out'),
      dataset('Total'),
      pipeline('P', '2026-01-01', '2026-01-01T01:00:00Z', activities),
    ]);
    const page = await open(app, `#/schedules/Total/slices/${FIRST}`);
    await page.getByLabel('Reason').getByRole('link').click();
    expect(page.url()).toContain(`#/schedules/Out/slices/${FIRST}`);
    expect(await page.getByLabel('Root cause').locator('code').innerText()).toBe(`assert rows, "${MARKUP}"`);
    expect(await page.getByLabel('Log text').textContent()).toBe(TRACEBACK);
    await see(page, 'Submit job');
    expect(await page.locator('img').count()).toBe(0);
    expect(await page.getByRole('link', { name: 'Open in YARN' }).getAttribute('href')).toMatch(/^https?:/);

    fails = false;
    await press(page, 'Rerun…');
    await press(page, 'Rerun 1 slice');
    await see(page, '1 slice will run again.');
    await app.untilIdle();
    expect([await app.states('Out'), await app.states('Total')]).toEqual([['Ready'], ['Ready']]);
    await see(page, 'Runs of this slice');

    await page.locator('h1 + .badge', { hasText: 'Ready' }).waitFor();
    await press(page, 'Rerun…');
    await page.getByLabel('Downstream too').check();
    await page.getByLabel('What this touches').getByText('Total').waitFor();
    expect(await app.states('Total')).toEqual(['Ready']);
  });

  test('the overview, the lists and the diagram lead to a failure and its upstream, also in the dark', async () => {
    const job = ({ args }: any) =>
      args[0] === 'Sum@2026-01-01T00:00'
        ? { outcome: 'fail' as const, stdout: TRACEBACK }
        : { runMs: args[0] === 'Sum@2026-01-01T01:00' ? 600 * MINUTE : 1000 };
    const app = await startApp({ now: '2026-01-01T02:00:30Z', cluster: { job } });
    const activities = [activity('Job', 'Out'), activity('Sum', 'Total', { inputs: ['Out'] })];
    const hours = pipeline('P', '2026-01-01', '2026-01-02', activities);
    await app.deploy([storage(), cluster(), dataset('Out'), dataset('Total'), hours]);
    await app.advance(MINUTE);
    const page = await open(app, '#/');
    await see(page, `AssertionError: ${MARKUP}`);
    await see(page, /^Its job is running/);
    expect(await page.locator('h2').allInnerTexts()).toEqual(['Failed', 'Running', 'Next', 'Schedules']);
    await page.locator('.strip .cell.bad').waitFor();
    expect(await page.locator('.item.schedule').first().innerText()).toMatch(/^Total/);
    const background = () => page.evaluate<string>('getComputedStyle(document.body).backgroundColor');
    const brightness = async () => Number(/\d+/.exec(await background())![0]);
    expect(await brightness()).toBeGreaterThan(200);
    await page.emulateMedia({ colorScheme: 'dark' });
    expect(await brightness()).toBeLessThan(50);

    await page.getByRole('link', { name: 'Runs', exact: true }).click();
    await see(page, `AssertionError: ${MARKUP}`);
    await page.getByRole('link', { name: 'Diagram' }).click();
    await page.getByRole('link', { name: /^Total/ }).click();
    await page.getByRole('option').first().click();
    await press(page, 'Rerun…');
    await page.getByLabel('Upstream too').check();
    await page.getByLabel('What this touches').getByText('Out', { exact: true }).waitFor();
    await page.keyboard.press('Escape');
    await page.getByRole('option').nth(1).click();
    await press(page, 'Cancel…');
    await press(page, 'Cancel 1 slice');
    await page.locator('dialog').waitFor({ state: 'detached' });
    await app.advance(MINUTE);
    expect((await app.states('Total')).slice(0, 2)).toEqual(['Failed', 'Failed/Canceled']);

    await page.goto(`${app.host.url}/api/console#/schedules/Nowhere`);
    await page.getByRole('alert').getByText('No schedule is named Nowhere.').waitFor();
    expect(await page.locator('img').count()).toBe(0);
  });

  test('the page needs no key, asks for one once, and keeps it out of addresses', async () => {
    const app = await startApp({ keys: { master: 'master-key', function: 'function-key' } });
    const reply = await fetch(`${app.host.url}/api/console`);
    expect(reply.headers.get('content-security-policy')).toMatch(
      /^default-src 'none'; script-src 'sha256-.*frame-ancestors 'none'/,
    );
    expect(reply.headers.get('content-security-policy')).not.toContain('unsafe');
    const page = await open(app, '#/');
    const urls: string[] = [];
    page.on('request', (request) => urls.push(request.url()));
    for (const [key, outcome] of [
      ['wrong', 'refused that key'],
      ['function-key', 'Nothing is deployed yet'],
    ]) {
      await page.getByLabel('Function key').fill(key);
      await page.keyboard.press('Enter');
      await see(page, outcome);
    }
    await page.reload();
    await see(page, 'Nothing is deployed yet');
    expect([...urls, page.url()].join()).not.toContain('function-key');
    expect(await page.evaluate('[Object.values(sessionStorage), localStorage.length].join()')).toBe(
      'function-key,0',
    );
    await press(page, 'Forget key');
    await page.getByLabel('Function key').waitFor();
  });

  test('a range in a year of hourly slices is selected and marked by keyboard', async () => {
    const app = await startApp({ now: '2027-01-01T00:00:30Z' });
    await app.deploy(simpleFactory({ slices: 8760 }), { backfill: 'none' });
    const page = await open(app, '#/schedules/Out?last=all');
    await page.locator('.calendar').focus();
    expect(await page.locator('[role=option]').count()).toBe(8760);
    for (const key of ['Home', 'ArrowDown', 'Shift+ArrowRight', 'Shift+ArrowRight', 'Tab'])
      await page.keyboard.press(key);
    await page.locator('button:text-is("Mark…")').press('Enter');
    await page.locator('dialog button:text-is("Skipped")').press('Enter');
    await page.locator('dialog button:text-is("Mark 3 slices as Skipped")').press('Enter');
    await page.locator('.toast:not(:empty)').waitFor();
    expect((await app.slices('Out', '?state=Skipped')).map(({ start }) => start)).toEqual(
      ['00', '01', '02'].map((hour) => `2026-01-02T${hour}:00:00Z`),
    );
    await page.locator('[aria-label=State] button', { hasText: 'Skipped' }).click();
    await page.locator('[role=option]').nth(24).waitFor({ state: 'detached' });
    expect(decodeURIComponent(page.url())).toContain(
      'last=all&selected=2026-01-02T00:00:00Z..2026-01-02T02:00:00Z&state=Skipped',
    );
  });

  test("a trigger is started, its slices are selected by dragging, and a slice's log is saved", async () => {
    const app = await startApp({ cluster: { job: () => ({ stdout: 'größe 1\n' }) } });
    const trigger = v2.tumbling('Hourly', 'P', { endTime: '2026-01-01T04:00:00Z' }, {}, 'Stopped');
    await app.deploy([...v2.linkedServices, v2.pipeline('P', [v2.spark('Job')]), trigger]);
    const page = await open(app, '#/schedules/Hourly?last=all');
    await press(page, 'Start trigger');
    await see(page, 'Hourly is started.');
    await app.untilIdle();
    await press(page, 'Stop trigger');
    await see(page, 'Hourly is stopped');
    expect([app.launched().length, (await app.get('schedules')).items[0].stopped]).toEqual([4, true]);

    await see(page, /^4 runs · median/);
    const cells = page.getByRole('option');
    await cells.nth(1).dragTo(cells.nth(3));
    await see(page, '2026-01-01 01:00 – 04:00');
    expect(await page.getByRole('option', { selected: true }).count()).toBe(3);

    await cells.first().dblclick();
    await page.getByLabel('Log text').waitFor();
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download')]);
    expect(readFileSync(await download.path(), 'utf8')).toBe('größe 1\n');
  });

  test('a pipeline with markup is paused, run manually, followed live and cancelled', async () => {
    let stdout = 'first\n';
    const app = await startApp({ cluster: { job: () => ({ runMs: 600 * MINUTE, stdout: () => [stdout] }) } });
    const name = 'Région "#1"';
    const job = v2.spark('Job', { args: ['@string(pipeline().parameters.rows)'] });
    await app.deploy([
      ...v2.linkedServices,
      v2.pipeline(name, [job], { description: MARKUP, parameters: { rows: { type: 'Int' } } }),
    ]);
    const page = await open(app, '#/graph');
    await page.getByRole('link', { name }).click();
    await see(page, MARKUP);
    await press(page, 'Pause');
    await press(page, 'Resume');
    await press(page, 'Run…');
    await page.getByLabel('rows').fill('42');
    await press(page, 'Run now');
    await page.waitForURL(/#\/runs\/./);
    await app.advance(MINUTE);
    expect(app.launched()).toEqual(['42']);
    await page.getByLabel('Log text').waitFor();
    stdout += 'second\n';
    await page.getByLabel('Log text').getByText('second').waitFor();
    expect(await page.getByLabel('Log text').textContent()).toBe('first\nsecond\n');
    await press(page, 'Cancel…');
    await press(page, 'Cancel the run');
    await page.locator('dialog').waitFor({ state: 'detached' });
    await app.untilIdle();
    await page.locator('h1 + .badge', { hasText: 'Cancelled' }).waitFor();
    expect(app.cluster.liveJobs()).toEqual([]);
  });
});
