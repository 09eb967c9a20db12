import { ALLOW_LOOPBACK, useWebServer } from '../../cli/web-server';
import { useApp } from '../../support/app';
import { declare, execute, forEach, ifCondition, runMain, setVariable } from '../../support/control-flow';
import { pipeline, spark, step } from '../../support/v2-definitions';
import { describeInChromium, press, see } from './chromium';

const server = useWebServer(200, { reply: '<b>taken</b>' });
const startApp = useApp();
const TRACEBACK = `Traceback (most recent call last):\n  File "/a/main.py", line 7, in check\n    assert rows\nAssertionError: no rows\n`;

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
    await see(page, '3 iterations are not listed.');
    await see(page, '"who": "me"');
    expect(await page.locator('.activities [aria-pressed=true] strong').allInnerTexts()).toEqual(['Call']);
    expect(await page.getByRole('heading', { name: 'Log' }).count()).toBe(0);

    await press(page, /Post WebActivity/);
    await page.getByLabel('Output').getByText('"reply": "<b>taken</b>"').waitFor();
    expect(await page.getByRole('heading', { name: 'Log' }).count()).toBe(0);
    await press(page, /Load iteration 51 /);
    await page.getByLabel('Log text').getByText('ran 51').waitFor();
    expect(new URL(page.url()).hash).toBe(`#/runs/${runId}?activity=Load&attempt=1&iteration=51`);

    await page.getByRole('spinbutton', { name: 'Iteration' }).fill('102');
    await press(page, 'Show');
    await page.getByLabel('Log text').getByText('ran 102').waitFor();
    await page.reload();
    await page.getByLabel('Log text').getByText('ran 102').waitFor();

    await page.getByLabel('Root cause').getByRole('link').click();
    await page.getByLabel('Log text').getByText('AssertionError: no rows').waitFor();
    expect(await page.getByRole('link', { name: 'a run of Main' }).getAttribute('href')).toBe(
      `#/runs/${runId}`,
    );
  });
});
