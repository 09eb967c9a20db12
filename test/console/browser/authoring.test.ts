import { readFileSync } from 'node:fs';
import { strFromU8, unzipSync } from 'fflate';
import { useApp } from '../../support/app';
import { LOGIN, simpleFactory, toFiles } from '../../support/definitions';
import { describeInChromium, press, see } from './chromium';

const startApp = useApp();

describeInChromium('authoring in the console', (open) => {
  test('a change made in the form is deployed with the master key, and the masked password still works', async () => {
    const app = await startApp({ keys: { master: 'master-key', function: 'function-key' } });
    await app.deploy(simpleFactory(), { backfill: 'none' });
    const page = await open(app, '#/author?name=Cluster');
    await page.getByLabel('Function key').fill('function-key');
    await press(page, 'Continue');
    const shown = await page.getByLabel('Text of Cluster.json').inputValue();
    expect(shown).toContain('<secret:Cluster.password>');
    expect(shown).not.toContain(LOGIN.password);

    await press(page, 'P.json');
    await press(page, 'Form');
    await page.getByLabel('Proxy user').fill('etl');
    await press(page, 'Add an argument');
    await page.getByLabel('Argument 2', { exact: true }).fill('new');
    await press(page, 'Remove argument 1');
    await press(page, 'Deploy…');
    await page.getByLabel('Master key', { exact: true }).fill('master-key');
    await press(page, 'Continue');
    await press(page, 'Deploy now');
    await see(page, /Version \S+ is deployed/);
    expect(await page.evaluate('JSON.stringify([sessionStorage, localStorage])')).not.toContain('master-key');

    await app.post('schedules/Out/rerun', { from: '2026-01-01T00:00:00Z', only: 'all' });
    await app.untilIdle();
    expect(app.cluster.jobs).toMatchObject([
      { request: { proxyUser: 'etl', args: ['new'] }, outcome: 'succeeded' },
    ]);
  });

  test('Export downloads the deployed files, without secrets, edits or paths that leave the zip', async () => {
    const app = await startApp();
    const files = toFiles(simpleFactory()).map(({ path, content }) => ({ path: `../${path}`, content }));
    await app.deploy([], { files, backfill: 'none' });
    const deployed = await app.get('definitions');
    const page = await open(app, '#/author?name=Cluster');
    await page.getByLabel('Text of ../Cluster.json').fill('{}');
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Export')]);
    expect(download.suggestedFilename()).toBe(`definitions-${deployed.version}.zip`);
    const entries = Object.entries(unzipSync(readFileSync(await download.path())));
    expect(entries.map(([path, bytes]) => ({ path: `../${path}`, content: strFromU8(bytes) }))).toEqual(
      deployed.files,
    );
    expect(JSON.stringify(deployed.files)).not.toContain(LOGIN.password);
  });

  test('a template starts an empty factory, and markup in its name stays text', async () => {
    const page = await open(await startApp(), '#/author');
    await press(page, 'Choose a template');
    await page.getByLabel('Name', { exact: true }).fill('<img src=x>');
    await press(page, 'Add');
    await page.getByRole('heading', { name: 'pipelines/<img src=x>.json' }).waitFor();
    await page.locator('.diagnostics').getByText('pipelines/<img src=x>.json').first().waitFor();
    for (const button of ['Form', 'Add a setting']) await press(page, button);
    await page.keyboard.type('spark.a');
    await page.getByLabel('Value of setting 1').fill('4g');
    await press(page, 'JSON');
    const { properties } = JSON.parse(await page.getByLabel('Text of').inputValue());
    expect(properties.activities[0].typeProperties.sparkConfig).toEqual({ 'spark.a': '4g' });
    expect(await page.getByLabel('Files').innerText()).toMatch(/Cluster\.json[^]*Storage\.json/);
    expect(await page.locator('img').count()).toBe(0);
  });

  test('errors show while typing, and a conflicting deployment or a backfill prompts the user', async () => {
    const app = await startApp();
    await app.deploy(simpleFactory(), { backfill: 'none' });
    const page = await open(app, '#/author?file=P.json');
    const editor = page.getByLabel('Text of P.json');
    const text = await editor.inputValue();
    await editor.fill(text.replace('"Cluster"', '"Clutser"'));
    await page.getByRole('button', { name: /P\.json:\d+.*Clutser/ }).waitFor();
    await editor.fill(text.replace('2026-01-01T01', '2026-01-09T01'));
    await press(page, 'Deploy…');
    await press(page, 'Run none');
    await see(page, 'This starts no overdue slice.');

    await app.deploy(
      simpleFactory({ slices: 2, job: { proxyUser: 'rival' }, clusterWith: { maxConcurrentJobs: 3 } }),
      { backfill: 'none' },
    );
    const deployed = async () => JSON.stringify((await app.get('definitions')).files);
    await press(page, 'Deploy now');
    await see(page, 'Someone else has deployed');
    expect(await deployed()).toContain('2026-01-01T02');
    await see(page, 'Choose whose lines to keep in each file.');
    for (const button of ['Keep mine', 'Update my draft', 'Deploy…', 'Run none', 'Deploy now'])
      await press(page, button);
    await see(page, /Version \S+ is deployed/);
    expect(await deployed()).toMatch(/maxConcurrentJobs.*rival.*2026-01-09T01/);
    expect(app.launched()).toEqual([]);
  });

  test("a new password does not replace another editor's unasked", async () => {
    const app = await startApp();
    await app.deploy(simpleFactory(), { backfill: 'none' });
    const page = await open(app, '#/author?file=Cluster.json');
    const editor = page.getByLabel('Text of Cluster.json');
    await editor.fill((await editor.inputValue()).replace('<secret:Cluster.password>', 'my-Passw0rd'));
    const { version } = await app.deploy(simpleFactory({ clusterWith: { password: 'their-Passw0rd' } }));
    await press(page, 'Deploy…');
    await see(page, /They changed 1 secret: Cluster\.password/);
    for (const button of ['Take theirs', 'Update my draft']) await press(page, button);
    expect(await editor.inputValue()).toContain('<secret:Cluster.password>');
    expect((await app.get('definitions')).version).toBe(version);
  });
});
