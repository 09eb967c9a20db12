import type { Page } from 'playwright-core';
import { ALLOW_LOOPBACK, useWebServer } from '../../cli/web-server';
import { useApp } from '../../support/app';
import {
  declare,
  execute,
  fail,
  forEach,
  ifCondition,
  runMain,
  setVariable,
  wait,
} from '../../support/control-flow';
import { workspaceService } from '../../support/synapse-definitions';
import { artifacts, notebook, sparkJob } from '../../support/synapse-pipelines';
import { startWithWorkspace } from '../../support/synapse-workspace';
import { pipeline, spark, step } from '../../support/v2-definitions';
import { describeInChromium, press, see } from './chromium';
import { findBox, listSelected } from './graph-parts';

const server = useWebServer(200, { reply: '<b>taken</b>' });
const startApp = useApp();
const TRACEBACK = `Traceback (most recent call last):\n  File "/a/main.py", line 7, in check\n    assert rows\nAssertionError: no rows\n`;

async function showIteration(page: Page, number: number) {
  await page.getByRole('spinbutton', { name: 'Iteration of Each' }).fill(String(number));
  await page.keyboard.press('Enter');
}

describeInChromium('a run with a loop, a child and a web call', (open) => {
  test('shows each iteration its own log, and leads to the child in which it failed', async () => {
    const app = await startApp({
      cluster: {
        job: ({ args: [word] = [] }) =>
          word === 'Sum' ? { outcome: 'fail', stdout: TRACEBACK } : { stdout: `ran ${word}\n` },
      },
      settings: ALLOW_LOOPBACK,
    });
    const load = spark('Load', { args: ['@item()'] });
    const activities = [
      setVariable('Name', 'who', 'me'),
      step('Post', 'WebActivity', { url: server.url, method: 'GET' }),
      forEach('Each', '@range(1, 103)', [ifCondition('Some', '@equals(mod(item(), 51), 0)', [load])]),
      execute('Call', 'Child', {}, { after: { Each: 'Succeeded' } }),
    ];
    const others = [pipeline('Child', [spark('Sum')])];
    const { runId } = await runMain(app, activities, { others, variables: declare({ who: 'String' }) });
    const page = await open(app, `#/runs/${runId}`);
    expect(await page.getByLabel('Root cause').locator('code').innerText()).toBe('assert rows');
    await see(page, '"who": "me"');
    expect(await listSelected(page)).toEqual(['Call']);
    expect(await page.getByRole('heading', { name: 'Log' }).count()).toBe(0);

    await findBox(page, 'Post').click();
    await page.getByLabel('Output').getByText('"reply": "<b>taken</b>"').waitFor();
    await page.getByLabel('Input').getByText(server.url).waitFor();
    expect(await page.getByRole('heading', { name: 'Log' }).count()).toBe(0);
    await findBox(page, 'Load').click();
    await see(page, 'The run has not reached this activity in iteration 1.');
    await showIteration(page, 51);
    await page.getByLabel('Log text').getByText('ran 51').waitFor();
    await see(page, 'True · taken');
    expect(new URL(page.url()).hash).toBe(`#/runs/${runId}?activity=Load&iteration=51`);

    await showIteration(page, 102);
    await page.getByLabel('Log text').getByText('ran 102').waitFor();
    await page.reload();
    await page.getByLabel('Log text').getByText('ran 102').waitFor();

    await page.getByLabel('Root cause').getByRole('link').click();
    await page.getByLabel('Log text').getByText('AssertionError: no rows').waitFor();
    expect(await page.getByRole('link', { name: 'a run of Main' }).getAttribute('href')).toBe(
      `#/runs/${runId}`,
    );
  });

  test('the failures among 1,000 iterations are found and opened by keyboard', async () => {
    const app = await startApp();
    const stop = fail('Stop', "@concat('bad item ', item())", 'E1');
    const check = ifCondition('Check', '@equals(mod(item(), 450), 0)', [stop]);
    const { runId } = await runMain(app, [forEach('Each', '@range(1, 1000)', [check])]);
    const page = await open(app, `#/runs/${runId}`);
    await page.getByLabel('Root cause').getByText('bad item 450').waitFor();
    expect(await listSelected(page)).toEqual(['Stop']);

    await page.getByRole('button', { name: '2 iterations of Each failed' }).press('Enter');
    const rows = page.locator('.iterations button');
    await rows.last().press('Enter');
    expect(await rows.locator('strong').allInnerTexts()).toEqual(['450', '900']);
    await findBox(page, 'Stop').press('Enter');
    await page.getByLabel('Root cause').getByText('bad item 900').waitFor();

    await findBox(page, 'Each').press('Enter');
    await press(page, 'All');
    await rows.nth(49).waitFor();
    await press(page, 'Later');
    await rows.locator('strong').getByText('100', { exact: true }).waitFor();
    expect(await rows.count()).toBe(50);
    await page.getByRole('button', { name: 'Inside Each' }).press('Enter');
    await findBox(page, 'Check').waitFor({ state: 'detached' });
  });

  test('a Synapse run keeps the graph that it started with, and shows its notebook', async () => {
    const { app } = await startWithWorkspace(startApp);
    const activities = [
      sparkJob('Prepare'),
      notebook('Train', { raise: 'label' }, { after: { Prepare: 'Completed' } }),
    ];
    const { runId } = await runMain(app, activities, { others: [...artifacts, workspaceService()] });
    await app.deploy([pipeline('Main', [wait('Other', 0)])]);
    const page = await open(app, `#/runs/${runId}`);
    await page.getByLabel('Root cause').getByText('KeyError').waitFor();
    expect(await page.locator('.node strong').allTextContents()).toEqual(['Prepare', 'Train']);
    expect(await page.locator('.edges text').allTextContents()).toEqual(['Completed']);
    expect(await listSelected(page)).toEqual(['Train']);
    await page.getByLabel('Log text').getByText('Cell 2').waitFor();
    await page.getByLabel('Job', { exact: true }).getByText('Notebook run').waitFor();
  });

  test('the job behind a Fail activity is shown first, and the end of its log is saved under a name that says so', async () => {
    const stdout = `${'a line of the log\n'.repeat(20_000)}${TRACEBACK}`;
    const app = await startApp({ cluster: { job: () => ({ outcome: 'fail', stdout }) } });
    const passOn = fail('PassOn', 'The job failed.', 'E1', { after: { Job: 'Failed' } });
    const { runId, attempts } = await runMain(app, [spark('Job'), passOn]);
    app.cluster.forgetApplication(attempts[0].applicationId);
    const page = await open(app, `#/runs/${runId}`);
    await see(page, 'only its end was kept');
    const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download')]);
    expect(download.suggestedFilename()).toMatch(/-stdout-end-only\.log$/);
  });
});
