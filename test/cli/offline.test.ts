import { readFileSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { readSources } from '../../src/cli/definitions/sources';
import { writeDefinitions } from '../../src/cli/definitions/write-files';
import { LIMITS, readNotebooks } from '../../src/definitions';
import { cli, definitionFiles, example, useWorkspace } from '../support/cli';
import { activity, cluster, dataset, pipeline, simpleFactory, storage } from '../support/definitions';
import * as synapse from '../support/synapse-definitions';
import * as v2 from '../support/v2-definitions';

const workspace = useWorkspace();
const factory = (options = {}) => workspace.folder(definitionFiles(simpleFactory(options)));
const broken = pipeline('Broken', '2026-01-01', '2026-01-02', [activity('Job', 'Nowhere')]);

describe('init', () => {
  it('writes a factory that plans a slice, and never overwrites', async () => {
    const cwd = workspace.folder();
    const { files } = (await cli(['init', 'new one', '--json'], { cwd })).json;
    expect(files).toContain('new one/storage/adfspark/pyFiles/test.py');
    expect(await cli(['plan', 'new one', '--json'], { cwd })).toMatchObject({
      status: 0,
      json: { slices: [{ schedule: 'HvacTable' }] },
    });

    const taken = workspace.folder({ 'pipelines/HvacPipeline.json': 'mine' });
    expect(await cli(['init'], { cwd: taken })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('exists already'),
    });
    expect(readFileSync(join(taken, 'pipelines/HvacPipeline.json'), 'utf8')).toBe('mine');
  });
});

describe('validate', () => {
  it('says how many pipelines can run, and what blocks the others', async () => {
    const loop = {
      name: 'Each',
      type: 'ForEach',
      typeProperties: { activities: [{ name: 'C', type: 'Copy' }] },
    };
    const root = workspace.folder(
      definitionFiles([...v2.linkedServices, v2.pipeline('P', [v2.spark('Job')]), v2.pipeline('Q', [loop])]),
    );
    expect((await cli(['validate', root])).stdout).toMatch(
      /Q blocked by Copy\nValid: 1 of 2 pipelines can run/,
    );
    expect((await cli(['validate', root, '--json'])).json.pipelines).toEqual([
      { name: 'P', runnable: true, blockedBy: [] },
      { name: 'Q', runnable: false, blockedBy: ['Copy'] },
    ]);
  });

  it('reports each error with the path that the user typed', async () => {
    const cwd = workspace.folder({ 'factory/sub/Broken.json': JSON.stringify(broken, null, 2) });
    const { status, stdout } = await cli(['validate', 'factory', factory()], { cwd });
    expect(status).toBe(1);
    expect(stdout).toMatch(/^factory\/sub\/Broken\.json:\d+:\d+ error: .*Nowhere/m);
  });

  it('fills placeholders from a file and from --set, which wins', async () => {
    const overrides = {
      Cluster: { clusterUri: 'https://a.azurehdinsight.net', password: 'p4ssword=!' },
      'Storage.accountName': 'fromfile',
    };
    const file = join(workspace.folder({ 'o.json': JSON.stringify(overrides) }), 'o.json');
    const set = ['--set', 'Storage.accountName=fromset', '--set', 'Storage.accountKey=a2V5a2V5a2V5a2V5=='];
    const { json } = await cli(['plan', example('walkthrough'), '--overrides', file, ...set, '--json']);
    expect(json.diagnostics).toEqual([]);
    expect(json.slices[0].activities[0].request.file).toBe(
      'wasbs://adfspark@fromset.blob.core.windows.net/pyFiles/test.py',
    );
  });

  it('takes an ARM parameter file', async () => {
    const resources = [
      ...v2.linkedServices.map((each) => ['linkedServices', each]),
      ['pipelines', v2.pipeline('P', [v2.spark('A', { args: ["[parameters('word')]"] })])],
    ].map(([kind, { name, properties }]: any) => ({
      type: `Microsoft.DataFactory/factories/${kind}`,
      name: `f/${name}`,
      properties,
    }));
    const cwd = workspace.folder({
      'arm/template.json': JSON.stringify({
        contentVersion: '1.0.0.0',
        parameters: { word: { type: 'string' } },
        resources,
      }),
      'live.json': JSON.stringify({ contentVersion: '1.0.0.0', parameters: { word: { value: 'live' } } }),
    });
    const { json } = await cli(['plan', 'arm', '--parameters', 'live.json', '--pipeline', 'P', '--json'], {
      cwd,
    });
    expect(json.slices[0].activities[0].request.args).toEqual(['live']);
  });

  it('reads any encoding and letter case, each file once, and skips other files', async () => {
    const { 'Out.json': out, 'Storage.json': service, ...rest } = definitionFiles(simpleFactory());
    const unwanted = JSON.stringify(broken);
    const root = workspace.folder({
      ...rest,
      'deep/OUT.JSON': Buffer.from(`\ufeff${out}`, 'utf16le'),
      'services/storage/account.json': service,
      'storage/jobs/data.json': '{"properties": ',
      'node_modules/x/p.json': unwanted,
      '.git/p.json': unwanted,
      'state/sparkslice-dev.json': '{"version": 1}',
      'state/p.json': unwanted,
    });
    symlinkSync(root, join(root, 'deep/loop'));
    symlinkSync('self.json', join(root, 'self.json'));
    expect(await cli(['validate', root, join(root, 'P.json'), '--json'])).toMatchObject({
      status: 0,
      json: { diagnostics: [] },
    });
  });

  it('refuses a file past the limit without reading it', async () => {
    const root = workspace.folder({ 'huge.json': '' });
    truncateSync(join(root, 'huge.json'), 1024 * LIMITS.bytesPerFile);
    const { status, json } = await cli(['validate', root, '--json']);
    expect(status).toBe(1);
    expect(json.diagnostics).toMatchObject([
      { file: join(root, 'huge.json'), message: expect.stringContaining('the limit is 8 MiB') },
    ]);
  });
});

describe('a Synapse workspace', () => {
  const cells = [synapse.codeCell('print(1)\n'.repeat(40_000))];
  const notebooks = Array.from({ length: 40 }, (_, index) => synapse.notebook(`N${index}`, {}, { cells }));
  const user = (overrides: object) => v2.pipeline('P', [synapse.notebookActivity('A', 'N0', overrides)]);
  const parameters = { n: { type: 'int', value: '5' } };

  it('is validated and planned, though its cells exceed the limits', async () => {
    const root = workspace.folder(definitionFiles([...notebooks, user({ parameters })]));
    const request = {
      notebook: 'N0',
      sparkPool: synapse.POOL,
      sessionOptions: { conf: {}, ...synapse.SMALL_SESSION },
      parameters: { n: { type: 'Int', value: 5 } },
    };
    expect((await cli(['validate', root, '--json'])).json).toEqual({
      diagnostics: [],
      pipelines: [{ name: 'P', runnable: true, blockedBy: [] }],
      requests: [{ pipeline: 'P', activity: 'A', request }],
    });
    expect((await cli(['plan', root, '--pipeline', 'P'])).stdout).toMatch(
      /numExecutors +2\n +parameters +n=5 \(Int\)\n/,
    );
  });

  it('has its faults reported at their lines in a large template', async () => {
    const template = synapse.workspaceTemplate({ notebooks, pipelines: [user({ driverSize: 'Tiny' })] });
    const text = JSON.stringify(template, null, 2);
    const root = workspace.folder({ 'TemplateForWorkspace.json': text });
    const line = text.slice(0, text.indexOf('"Tiny"')).split('\n').length;
    expect((await cli(['validate', root, '--json'])).json.diagnostics).toMatchObject([{ line }]);
  });

  it('is sent without its cells, and an export never takes them away', () => {
    const written = definitionFiles([notebooks[0]]);
    const root = workspace.folder(written);
    const sources = readSources([root], {});
    const { files } = sources.request;
    expect(files[0].content).not.toContain('print');
    expect(readNotebooks(sources.readWholeFiles())).toMatchObject([{ name: 'N0', cells }]);
    expect(writeDefinitions(root, files, true)).toEqual({ written: [], kept: [join(root, 'N0.json')] });
    expect(readFileSync(join(root, 'N0.json'), 'utf8')).toBe(written['N0.json']);
  });
});

describe('plan', () => {
  it('shows 100 slices, or those that start in the range', async () => {
    const root = factory({ slices: 500 });
    expect((await cli(['plan', root, '--json'])).json.slices).toHaveLength(100);
    const { stdout } = await cli(['plan', root, '--from', '2026-01-02T00:30', '--to', '2026-01-02T03:00']);
    expect(stdout.match(/Job@\S+/g)).toEqual(['Job@2026-01-02T01:00', 'Job@2026-01-02T02:00']);
  });

  it('shows one schedule, however many older slices the others have', async () => {
    const more = [
      v2.pipeline('Q', [v2.spark('A')]),
      v2.tumbling('Recent', 'Q', { startTime: '2030-01-01T00:00:00Z' }),
    ];
    const root = workspace.folder(definitionFiles([...simpleFactory({ slices: 500 }), ...more]));
    expect(
      (await cli(['plan', root, '--schedule', 'recent', '--limit', '1', '--json'])).json.slices,
    ).toMatchObject([{ schedule: 'Recent', start: '2030-01-01T00:00:00Z' }]);
    expect(await cli(['plan', root, '--schedule', 'Recnt'])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('The nearest is "Recent"'),
    });
  });

  it('plans a manual run', async () => {
    const { json } = await cli([
      'plan',
      factory(),
      '--pipeline',
      'p',
      '--start',
      '2030-05-05T05:00',
      '--json',
    ]);
    expect(json.slices).toMatchObject([
      { schedule: null, start: null, activities: [{ request: { args: ['Job@2030-05-05T05:00'] } }] },
    ]);
  });

  it('names a wrong parameter, and fails where a request cannot be made', async () => {
    const job = v2.spark('A', { args: ['@string(div(6, pipeline().parameters.n))'] });
    const root = workspace.folder(
      definitionFiles([
        ...v2.linkedServices,
        v2.pipeline('P', [job], { parameters: { n: { type: 'Int' } } }),
      ]),
    );
    const [good, bad, wrong] = await Promise.all(
      ['n=2', 'n=0', 'm=1'].map((pair) => cli(['plan', root, '--pipeline', 'P', '--param', pair, '--json'])),
    );
    expect(good).toMatchObject({
      status: 0,
      json: { slices: [{ activities: [{ request: { args: ['3'] } }] }] },
    });
    expect(bad).toMatchObject({
      status: 1,
      json: { slices: [{ activities: [{ error: expect.stringContaining('zero') }] }] },
    });
    expect(wrong).toMatchObject({ status: 2, stderr: expect.stringContaining('has no parameter m') });
  });

  it('still shows what is valid beside errors', async () => {
    const root = workspace.folder(definitionFiles([...simpleFactory(), broken]));
    expect(await cli(['plan', root, '--json'])).toMatchObject({
      status: 1,
      json: { slices: [{ schedule: 'Out' }] },
    });
    expect(await cli(['plan', root, '--skip-invalid', '--json'])).toMatchObject({
      status: 0,
      json: { slices: [{ schedule: 'Out' }] },
    });
  });

  it('ends quietly when its reader goes away', async () => {
    const long = pipeline('P', '2026-01-01', '2027-01-01', [activity('Job', 'Out')]);
    const plan = workspace.start([
      'plan',
      workspace.folder(definitionFiles([storage(), cluster(), dataset('Out'), long])),
      '--limit',
      '3000',
    ]);
    plan.child.stdout!.once('data', () => plan.child.stdout!.destroy());
    expect(await plan.ended).toMatchObject({ status: 0, stderr: '' });
  });
});

it('schema prints a JSON Schema', async () => {
  expect((await cli(['schema'])).json.$schema).toContain('json-schema.org');
});
