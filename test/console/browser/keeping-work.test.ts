import { useApp } from '../../support/app';
import { simpleFactory, toFiles } from '../../support/definitions';
import * as v2 from '../../support/v2-definitions';
import { describeInChromium, press, see } from './chromium';
import { holdReplies } from './page-checks';

const startApp = useApp();
const DEPLOYMENT = /definitions\?dryRun=false/;

describeInChromium('work in the editor', (open) => {
  async function editCluster() {
    const app = await startApp();
    await app.deploy(simpleFactory(), { backfill: 'none' });
    const page = await open(app, '#/author?file=Cluster.json');
    const editor = page.getByLabel('Text of Cluster.json');
    const edit = async (old: string, text: string) =>
      editor.fill((await editor.inputValue()).replace(old, text));
    await edit('<secret:Cluster.password>', 'new-Passw0rd');
    return { app, page, editor, edit };
  }

  test('what is typed during a slow deployment is kept', async () => {
    const { page, editor, edit } = await editCluster();
    const reply = await holdReplies(page, 'PUT', DEPLOYMENT);
    for (const button of ['Deploy…', 'Deploy now']) await press(page, button);
    await reply.handled;
    await press(page, 'Close');
    await edit('"admin"', '"operator"');
    reply.release('deliver');
    await see(page, /Version \S+ is deployed/);
    expect(await editor.inputValue()).toMatch(/"operator",\s+"password": "<secret:Cluster.password>"/);
    await see(page, '1 file changed');
    expect(await page.getByText('Someone').count()).toBe(0);
  });

  test("a deployment whose reply is lost is found to be one's own", async () => {
    const { app, page, editor } = await editCluster();
    (await holdReplies(page, 'PUT', DEPLOYMENT)).release('lose');
    for (const button of ['Deploy…', 'Deploy now']) await press(page, button);
    await see(page, /Version \S+ is deployed/);
    await page.locator('dialog').waitFor({ state: 'detached' });
    await see(page, `Version ${(await app.get('definitions')).version}, deployed`);
    expect(await editor.inputValue()).toContain('<secret:Cluster.password>');
    expect(await page.getByText(/Someone|file changed/).count()).toBe(0);
  });

  test("another's deployment is not taken for one's own that never arrived", async () => {
    const { app, page, editor } = await editCluster();
    await page.route(DEPLOYMENT, async (route) => {
      await app.deploy(simpleFactory({ clusterWith: { password: 'their-Passw0rd' } }));
      await route.abort();
    });
    for (const button of ['Deploy…', 'Deploy now']) await press(page, button);
    await see(page, 'Someone has deployed since you began.');
    expect(await editor.inputValue()).toContain('new-Passw0rd');
  });

  test('Revert and Delete ask before they discard anything, and a damaged marker is an error', async () => {
    const { page, editor, edit } = await editCluster();
    for (const verb of ['Revert', 'Delete']) {
      await press(page, `${verb}…`);
      await page.getByRole('dialog').getByText('new-Passw0rd').waitFor();
      await press(page, 'Close');
      expect(await editor.inputValue()).toContain('new-Passw0rd');
    }
    for (const button of ['Revert…', 'Revert']) await press(page, button);
    await edit('Cluster.password>', 'Cluster.password');
    await page.getByRole('button', { name: /error Cluster\.json:\d+.*marker/i }).waitFor();

    await press(page, 'New…');
    await page.getByLabel('Name', { exact: true }).fill('Fresh');
    for (const button of ['Add', 'Delete…']) await press(page, button);
    await see(page, 'These changes are not deployed, and will be lost.');
    await press(page, 'Delete');
    await page.getByRole('button', { name: /^Fresh\.json/ }).waitFor({ state: 'detached' });
  });

  test("two editors' changes to different lines of a file are both deployed", async () => {
    const { app, page } = await editCluster();
    await app.deploy(simpleFactory({ clusterWith: { userName: 'theirs' } }));
    for (const button of ['Deploy…', 'Update my draft', 'Deploy…', 'Deploy now']) await press(page, button);
    await see(page, /Version \S+ is deployed/);
    const { files } = await app.get('definitions');
    expect(JSON.stringify(files)).toContain('theirs');
    expect(JSON.stringify(await app.allBlobs())).toContain('new-Passw0rd');
  });

  test('the form keeps comments with their values, and its activity after a look at the JSON', async () => {
    const app = await startApp();
    const second = v2.spark('Second', { args: ['old', 'day'], job: { className: 'a.Main' } });
    const [{ path, content }] = toFiles([v2.pipeline('P', [v2.spark('First'), second])]);
    const commented = content
      .replace('"old",', '"old", // obsolete')
      .replace('"day"', '"day" // the date')
      .replace(' "a.Main"', '\u00a0"a.Main" // the entry point');
    await app.deploy([], { files: [...toFiles(v2.linkedServices), { path, content: commented }] });
    const page = await open(app, '#/author?file=P.json&mode=form');
    await page.getByLabel('Activity').selectOption('Second');
    for (const button of ['Add an argument', 'Remove argument 1', 'JSON', 'Form']) await press(page, button);
    await page.getByLabel('Argument 2', { exact: true }).fill('new');
    for (const text of ['', 'b.Main']) await page.getByLabel('Main class').fill(text);
    await page.getByLabel('Proxy user').fill('etl');
    await press(page, 'JSON');
    expect((await page.getByLabel('Text of P.json').inputValue()).replace(/\n +/g, '|')).toContain(
      '[|"day", // the date|"new"|],|"className":\u00a0"b.Main", // the entry point|"proxyUser": "etl"|}',
    );
  });

  test('a deployment warns of what it drops, and a rerun keeps the default that its run took', async () => {
    const app = await startApp();
    const job = v2.spark('Job', { args: ['@pipeline().parameters.day'] });
    const parameters = { day: { type: 'String', defaultValue: 'Monday' } };
    await app.deploy([...v2.linkedServices, v2.pipeline('P', [job], { parameters })]);
    const { runId } = await app.post('pipelines/P/runs', {});
    await app.untilIdle();
    const page = await open(app, '#/author?file=P.json');
    const editor = page.getByLabel('Text of P.json');
    const prose = '// first pass = full load\n';
    await editor.fill(
      `${prose}// password=old-Passw0rd!\n${(await editor.inputValue()).replace('Monday', 'Friday')}`,
    );
    for (const button of ['Form', 'Add a setting', 'JSON', 'Deploy…']) await press(page, button);
    for (const warning of ['comment holds what looks like a secret', 'entry has no name'])
      await page.getByRole('dialog').getByText(warning).waitFor();
    await press(page, 'Deploy now');
    await see(page, /Version \S+ is deployed/);
    expect(await editor.inputValue()).toContain(`${prose}// password=***\n`);

    await page.goto(`${app.host.url}/api/console#/runs/${runId}`);
    for (const button of ['Rerun…', 'Run again']) await press(page, button);
    await page.waitForURL(({ hash }) => !hash.includes(runId));
    await app.untilIdle();
    expect(app.launched()).toEqual(['Monday', 'Monday']);
  });
});
