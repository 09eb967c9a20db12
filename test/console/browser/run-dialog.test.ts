import { useApp } from '../../support/app';
import { simpleFactory } from '../../support/definitions';
import { linkedServices, pipeline, spark } from '../../support/v2-definitions';
import { describeInChromium, press, see } from './chromium';
import { findSidewaysScrolling, holdReplies, isInView, PHONE, readNotes } from './page-checks';

const startApp = useApp();

/** A pipeline whose job gets each parameter as an argument. */
function passing(parameters: Record<string, object>) {
  const args = Object.keys(parameters).map((name) => `@pipeline().parameters.${name}`);
  return [...linkedServices, pipeline('Load', [spark('Job', { args })], { parameters })];
}

describeInChromium('the Run dialog', (open) => {
  test('passes numbers as they were typed, and the run shows them', async () => {
    const app = await startApp();
    await app.deploy(passing({ batch: { type: 'Int' }, limits: { type: 'Object' } }));
    const page = await open(app, '#/pipelines');
    await press(page, 'Run…');
    await page.getByLabel('batch').fill('9007199254740993');
    await page.getByLabel('limits').fill('{"9": 2.50, "3": [9007199254740995]}');
    await press(page, 'Run now');
    await page.waitForURL(/#\/runs\/./);
    await page.getByText('"batch": 9007199254740993').waitFor();
    await app.untilIdle();
    expect(app.cluster.jobs[0].request.args).toEqual([
      '9007199254740993',
      '{"9":2.50,"3":[9007199254740995]}',
    ]);
  });

  test('shows an error at its field with an example, and passes every value as it was typed', async () => {
    const app = await startApp();
    const text = { type: 'String', defaultValue: 'default' };
    const types = { rate: 'Float', full: 'Bool', ids: 'Array', rows: 'Int' };
    const typed = Object.entries(types).map(([name, type]) => [name, { type }]);
    await app.deploy(passing({ suffix: text, query: text, kept: text, ...Object.fromEntries(typed) }));
    const page = await open(app, '#/pipelines');
    await page.setViewportSize({ ...PHONE, height: 500 });
    expect(await findSidewaysScrolling(page)).toEqual([]);
    await press(page, 'Run…');
    const field = (name: string) => page.getByRole('textbox', { name, exact: true });
    for (const [name, value] of Object.entries({
      rows: 'many',
      ids: '[1234567890123456789]',
      full: 'True',
      rate: '.5',
    }))
      await field(name).fill(value);
    await page.getByLabel('Pass an empty string').first().check();
    await field('query').focus();
    for (const key of ['a', 'Shift+Enter', 'b', 'Enter']) await page.keyboard.press(key);
    const error = page.getByRole('alert');
    await error.waitFor();
    expect(await readNotes(field('rows'))).toMatch(/^Parameter rows is of type Int. Give a value such as 42/);
    expect(await isInView(error)).toBe(true);
    await page.keyboard.press('Control+A');
    for (const key of ['7', 'Enter']) await page.keyboard.press(key);
    await page.waitForURL(/#\/runs\/./);
    await app.untilIdle();
    expect(app.cluster.jobs[0].request.args).toEqual([
      '',
      'a\nb',
      'default',
      '0.5',
      'true',
      '[1234567890123456789]',
      '7',
    ]);
  });

  test('asks for a window without naming a flag, and leaves the user alone once it is closed', async () => {
    const app = await startApp();
    await app.deploy(simpleFactory(), { backfill: 'none' });
    const page = await open(app, '#/pipelines');
    for (const button of ['Run…', 'Run now']) await press(page, button);
    await page.getByRole('alert').waitFor();
    expect(await readNotes(page.getByLabel('Window start'))).toContain('Give start, such as 2017-');
    await page.getByLabel('Window start').fill('2026-01-01');
    const reply = await holdReplies(page, 'POST', /\/runs$/);
    await press(page, 'Run now');
    await reply.handled;
    await press(page, 'Close');
    reply.release('deliver');
    await see(page, 'A run of P has started.');
    expect(page.url()).toMatch(/#\/pipelines$/);
  });

  test('a double click on Pause only pauses, however fast the app answers', async () => {
    const app = await startApp();
    await app.deploy(passing({}));
    const page = await open(app, '#/pipelines');
    const posts: string[] = [];
    page.on('request', (request) => request.method() === 'POST' && posts.push(request.url()));
    await press(page, 'Pause');
    await page.getByRole('button', { name: 'Resume' }).hover();
    await page.mouse.down({ clickCount: 2 });
    await page.mouse.up({ clickCount: 2 });
    await page.reload();
    await page.getByRole('button', { name: 'Resume' }).waitFor();
    expect(posts).toEqual([expect.stringMatching(/\/pause$/)]);
  });
});
