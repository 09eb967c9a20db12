import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { findShellEffects } from '../../src/pipelines/shell-text';
import { useApp } from '../support/app';
import { toFiles } from '../support/definitions';
import { linkedServices, pipeline, spark, tumbling } from '../support/v2-definitions';

const startApp = useApp();

function classify(text: string) {
  const { changes, commands, isLeftOpen } = findShellEffects(text, 'commandLine');
  return commands.length > 0 || isLeftOpen ? 'runs' : changes.length > 0 ? 'changed' : 'intact';
}

// What a job received from the local cluster's Spark and YARN for each of these.
test.each([
  ['{"a":{"b":1}}', 'changed'],
  ['{"a":{"b":1} }', 'intact'],
  ['dt={{day}}', 'changed'],
  ['a\\\\b', 'changed'],
  ['a\\`b', 'changed'],
  ['{"q":"say \\"hi\\""}', 'changed'],
  ['a<CPS>b', 'changed'],
  ['x`echo RAN`y', 'runs'],
  ['a\\$(echo RAN)', 'runs'],
  ['a\\}}$(echo RAN)', 'runs'],
  ['{{(echo RAN)', 'runs'],
  ['$(echo RAN)', 'intact'],
  ['it\'s $HOME "q" a\\b;|&', 'intact'],
  ['l1\nl2', 'intact'],
])('%s is %s', (text, expected) => expect(classify(text)).toBe(expected));

test('bash runs nothing of text that is said not to run, and delivers what is said to be intact', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'shell-text-'));
  const unit = fc.constantFrom(
    '`',
    '\\',
    '\\',
    '"',
    '$',
    '{{',
    '}}',
    '(',
    ')',
    ';',
    "'",
    ' ',
    '\n',
    '>ran',
    '(>ran)',
    '\\\n',
  );
  const seen = new Set<string>();
  try {
    await fc.assert(
      fc.property(fc.string({ unit, maxLength: 7 }), (text) => {
        const kind = classify(text);
        seen.add(kind);
        if (kind === 'runs') return;
        const escaped = text.replace(/[$"]/g, '\\$&').replaceAll("'", "'\\''");
        const script = `exec /bin/bash -c "printf %s '${escaped}'"`
          .replaceAll('{{', () => '$')
          .replaceAll('}}', '');
        const { stdout } = spawnSync('/bin/bash', ['-c', script], {
          cwd: folder,
          env: { PATH: folder },
          encoding: 'utf8',
          stdio: ['ignore', 'pipe', 'ignore'],
        });
        expect(readdirSync(folder)).toEqual([]);
        if (kind === 'intact') expect(stdout).toBe(text);
      }),
      { seed: 17, numRuns: 600 },
    );
  } finally {
    rmSync(folder, { recursive: true });
  }
  expect([...seen].sort()).toEqual(['changed', 'intact', 'runs']);
});

describe('in a run', () => {
  const parameters = { text: { type: 'String', defaultValue: 'select `a`' } };
  const given = '@pipeline().parameters.text';

  async function runWith(activity: object, text?: string) {
    const app = await startApp();
    const { diagnostics } = await app.deploy([
      ...linkedServices,
      pipeline('P', [activity], { parameters, variables: { copy: { type: 'String', defaultValue: given } } }),
    ]);
    await app.post('pipelines/P/runs', { parameters: { text } });
    await app.untilIdle();
    return { app, diagnostics, run: (await app.runs())[0] };
  }

  test("the definition's own text is sent unchanged, with a warning at deployment and on the attempt", async () => {
    const args = ['{"a":{"b":1}}', given, "@concat('select `b` from ', pipeline().RunId)", 'plain'];
    const { app, diagnostics, run } = await runWith(spark('Job', { args }));
    expect(app.cluster.jobs[0].request.args!.slice(0, 2)).toEqual(['{"a":{"b":1}}', 'select `a`']);
    expect(diagnostics).toMatchObject([
      {
        severity: 'warning',
        path: expect.stringContaining('arguments[0]'),
        message: expect.stringMatching(/removes }}.*base64/),
      },
      {
        severity: 'warning',
        path: expect.stringContaining('arguments[2]'),
        message: expect.stringContaining('bash'),
      },
    ]);
    expect(run.attempts[0].warnings.map((warning: string) => warning.split(' ')[0])).toEqual([
      'arguments[0]',
      'arguments[1]',
      'arguments[2]',
    ]);
  });

  test.each<[string, object, string, string]>([
    ['a backtick', { args: [given] }, 'a`id`', 'arguments[0]'],
    ['an escaped $(', { args: ['x', `--day=@{pipeline().parameters.text}`] }, '\\$(id)', 'arguments[1]'],
    ['an escaped quotation mark', { args: [given] }, '\\";id;\\"', 'arguments[0]'],
    [
      'text that an expression decodes',
      { args: ['@base64ToString(pipeline().parameters.text)'] },
      btoa('`id`'),
      'arguments[0]',
    ],
    [
      "text between the definition's backticks",
      { args: ['select `@{pipeline().parameters.text}`'] },
      'id',
      'arguments[0]',
    ],
    ['a line break that bash removes', { args: [given] }, '{{\\\n(id)', 'arguments[0]'],
    [
      'quotation marks that Spark removes',
      { job: { sparkConfig: { 'spark.driver.extraJavaOptions': given } } },
      "-Dx={''{'(id)'",
      'sparkConfig.spark.driver.extraJavaOptions',
    ],
    [
      'an environment variable that an argument expands',
      { args: ['{{DAY}}'], job: { sparkConfig: { 'spark.yarn.appMasterEnv.DAY': given } } },
      "';id;'",
      'sparkConfig.spark.yarn.appMasterEnv.DAY',
    ],
    [
      'a library path',
      { job: { sparkConfig: { 'spark.driver.extraLibraryPath': given } } },
      '\\$(id)',
      'sparkConfig.spark.driver.extraLibraryPath',
    ],
    ['a variable that is computed from it', { args: ["@variables('copy')"] }, '`id`', 'arguments[0]'],
    [
      'a name in brackets',
      { args: ["@pipeline()?['parameters']?[toLower('TEXT')]"] },
      '`id`',
      'arguments[0]',
    ],
    ['all parameters', { args: ['@string(pipeline().parameters)'] }, '`id`', 'arguments[0]'],
    ['the whole pipeline object', { args: ['@string(pipeline())'] }, '`id`', 'arguments[0]'],
    ['text after a backtick that is not closed', { args: ['`', given, '`'] }, 'id', 'arguments[1]'],
    [
      '$( in an environment variable',
      { job: { sparkConfig: { 'spark.executorEnv.DAY': given } } },
      '$(id)',
      'sparkConfig.spark.executorEnv.DAY',
    ],
  ])('a parameter cannot run a command with %s', async (_, activity, text, field) => {
    const { app, run } = await runWith(spark('Job', { ...activity, policy: { retry: 2 } }), text);
    expect(run).toMatchObject({ status: 'Failed', error: { code: 'InvalidJob' }, attempts: [{ number: 1 }] });
    expect(run.error.message).toContain(`${field} holds text that bash would run`);
    expect(app.cluster.posts).toEqual([]);
  });

  test.each<[string, object, string]>([
    [
      'beside backticks of the definition',
      { args: ['select `a` from @{pipeline().parameters.text}'] },
      'buoys',
    ],
    ['that is changed but not run', { args: [given] }, '{"a":{"b":"$(id)"}}'],
    ['that repeats the default', { args: [given] }, 'select `a`'],
    ['in a setting that no shell reads', { job: { sparkConfig: { 'spark.app.note': given } } }, '`id`'],
  ])('a parameter %s is sent', async (_, activity, text) => {
    expect((await runWith(spark('Job', activity), text)).run.status).toBe('Succeeded');
  });

  test("another activity's error cannot run a command", async () => {
    const app = await startApp({
      cluster: { job: () => ({ outcome: 'fail', diagnostics: 'no column `id`' }) },
    });
    const report = spark('Report', { after: { Load: 'Failed' }, args: ["@activity('Load').error.message"] });
    await app.deploy([...linkedServices, pipeline('P', [spark('Load'), report])]);
    await app.post('pipelines/P/runs', {});
    await app.untilIdle();
    expect((await app.runs())[0].error.message).toMatch(
      /^Report: arguments\[0\] holds text that bash would run/,
    );
    expect(app.launched()).toEqual(['Load']);
  });

  test('a plan warns of what only evaluation shows', async () => {
    const app = await startApp();
    const job = spark('Job', { args: ['@string(pipeline().parameters.options)'] });
    const options = { type: 'Object', defaultValue: { read: { format: 'csv' } } };
    const files = toFiles([
      ...linkedServices,
      pipeline('P', [job], { parameters: { options } }),
      tumbling('T', 'P', {}),
    ]);
    const { slices } = await app.post('definitions/plan', { files, limit: 1 });
    expect(slices[0].activities[0].warnings).toEqual([expect.stringContaining('removes }}')]);
  });
});
