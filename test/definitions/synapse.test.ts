/** A Synapse workspace's files. What is made of them for a run is in pipelines/plan-synapse.test.ts. */
import { readNotebooks } from '../../src/definitions';
import { OWN_WORKSPACE } from '../../src/model/synapse';
import {
  codeCell,
  configurationReference,
  jobDefinition,
  MAIN_FILE,
  notebook,
  notebookActivity,
  POOL,
  poolReference,
  SMALL_SESSION,
  sparkConfiguration,
  sparkJobActivity,
  sparkPool,
  WORKSPACE_URL,
  workspaceService,
  workspaceTemplate,
} from '../support/synapse-definitions';
import { expression, pipeline, reference, step } from '../support/v2-definitions';
import { containing, entity, expectRoundTrip, read, readClean, secure } from './samples';

const job = (overrides = {}, more = {}) => sparkJobActivity('A', 'Job', overrides, more);
const note = (overrides = {}, more = {}) => notebookActivity('B', 'Note', overrides, more);
const fromFactory = { linkedServiceName: reference('Workspace') };
const toFile = (value: object, indent = 2) => ({
  path: 'TemplateForWorkspace.json',
  content: JSON.stringify(value, null, indent),
});

const resources = {
  pipelines: [pipeline('P', [job(), note()])],
  sparkJobDefinitions: [
    jobDefinition('Job', {}, { targetSparkConfiguration: configurationReference('Conf') }),
    jobDefinition('Unused'),
  ],
  notebooks: [notebook('Note'), notebook('Scratch')],
  sparkConfigurations: [sparkConfiguration('Conf', { 'spark.a': 1 }), sparkConfiguration('Spare', {})],
  bigDataPools: [sparkPool(POOL, { maxConcurrentJobs: 3 }), sparkPool('idle')],
};
const workspace = Object.values(resources).flat();

describe('a workspace', () => {
  test.each([
    ['its git folder', workspace],
    ['its template', [toFile(workspaceTemplate(resources))]],
  ])('is read from %s, and only what is used is kept', (_title, files) => {
    const result = readClean(files);
    expect(result.factory.synapse).toEqual({
      jobDefinitions: [
        {
          name: 'Job',
          pool: POOL,
          configuration: 'Conf',
          scanFolder: false,
          batch: { file: MAIN_FILE, args: [], conf: {}, ...SMALL_SESSION },
        },
      ],
      notebooks: [{ name: 'Note', pool: POOL, session: { conf: {}, ...SMALL_SESSION } }],
      configurations: [{ name: 'Conf', conf: { 'spark.a': '1' } }],
      pools: [{ name: POOL, maxConcurrentJobs: 3 }],
    });
    expect(result.factory.linkedServices).toEqual([
      { kind: 'synapse', name: OWN_WORKSPACE, url: '', auth: { kind: 'managedIdentity' } },
    ]);
    expectRoundTrip(result);
  });

  test('keeps all of a kind that an expression names, and nothing where no activity runs on it', () => {
    const artifacts = workspace.slice(1);
    const { synapse } = readClean([
      ...artifacts,
      pipeline('P', [notebookActivity('B', expression("@string('x')"))]),
    ]).factory;
    expect([synapse?.notebooks.map(({ name }) => name), synapse?.jobDefinitions]).toEqual([
      ['Note', 'Scratch'],
      [],
    ]);
    expect(readClean(artifacts).factory.synapse).toBeUndefined();
  });

  test("takes its template's parameters", () => {
    const sparkJobDefinitions = [jobDefinition('Job', { file: "[parameters('main')]" })];
    const files = [
      toFile(
        workspaceTemplate(
          { sparkJobDefinitions, pipelines: [pipeline('P', [job()])] },
          { main: { type: 'string' } },
        ),
      ),
    ];
    expect(read(files).errors).toEqual(
      containing('"file" needs the ARM parameter "main", which has no value.'),
    );
    const { synapse } = readClean(files, { overrides: { 'parameters.main': 'b.py' } }).factory;
    expect(synapse?.jobDefinitions[0].batch.file).toBe('b.py');
  });

  test('takes overrides', () => {
    const overrides = {
      'Job.file': 'b.py',
      'Job.args': '["x"]',
      'Job.conf.spark.b.c': '2',
      'Note.numExecutors': '9',
      'Note.bigDataPool': 'idle',
      'Conf.configs.spark.a': '5',
      'idle.maxConcurrentJobs': '7',
      'P.A.executorSize': 'Large',
      'P.B.parameters.day': 'today',
      'Workspace.endpoint': 'https://other.dev.azuresynapse.net/',
      'Workspace.maxConcurrentJobs': '4',
    };
    const result = readClean([...workspace, workspaceService()], { overrides });
    expect(result.factory.synapse).toMatchObject({
      jobDefinitions: [{ batch: { file: 'b.py', args: ['x'], conf: { 'spark.b.c': '2' } } }],
      notebooks: [{ pool: 'idle', session: { numExecutors: 9 } }],
      configurations: [{ conf: { 'spark.a': '5' } }],
      pools: [{ name: 'idle', maxConcurrentJobs: 7 }, { name: POOL }],
    });
    expect(result.pipeline('P').activities).toMatchObject([
      { executorSize: { value: 'Large' } },
      { parameters: { day: { value: { value: 'today' } } } },
    ]);
    expect(result.service('Workspace')).toMatchObject({
      url: 'https://other.dev.azuresynapse.net',
      maxConcurrentJobs: 4,
    });
    expectRoundTrip(result);
  });

  test('has its secrets taken out', () => {
    const result = readClean([
      pipeline('P', [
        job({ conf: { 'spark.token': 'secret-1' } }),
        note({ parameters: { password: { value: 'secret-2', type: 'string' } } }),
      ]),
      jobDefinition('Job', { args: ['--api-key', '@@secret-3', 'replace'] }),
      notebook('Note', { conf: { 'spark.db.password': 'secret-4' } }),
      sparkConfiguration('Conf', { 'spark.client.secret': 'secret-5' }),
    ]);
    expect(result.secrets).toEqual({
      'P.A.conf.spark.token': 'secret-1',
      'P.B.parameters.password': 'secret-2',
      'Job.args[1]': '@@secret-3',
      'Note.conf.spark.db.password': 'secret-4',
      'Conf.configs.spark.client.secret': 'secret-5',
    });
    expect(JSON.stringify([result.factory, result.files])).not.toMatch(/secret-\d/);
    expectRoundTrip(result);
  });

  test('is not refused for a draft, or for a broken artifact that nothing uses', () => {
    const result = read([
      ...workspace,
      entity('Draft', { jobProperties: { file: '', numExecutors: 0 }, targetBigDataPool: poolReference('') }),
      notebook('Bad', { driverMemory: 'lots' }),
    ]);
    expect([result.errors, result.warnings]).toEqual([
      [],
      [
        '"driverMemory" is "lots". Write a whole number and a unit with no space, such as 28g. ("Bad" is left out: no pipeline that can run uses it.)',
      ],
    ]);
  });
});

test.each<[object, object]>([
  [{}, { kind: 'managedIdentity' }],
  [
    { authentication: 'UserAssignedManagedIdentity', credential: { referenceName: 'Id' } },
    { kind: 'managedIdentity', resourceId: '/id' },
  ],
  [
    {
      authentication: 'ServicePrincipal',
      tenant: 't',
      servicePrincipalId: 'c',
      servicePrincipalKey: secure('hush-hush'),
    },
    {
      kind: 'servicePrincipal',
      tenantId: 't',
      clientId: 'c',
      secret: { kind: 'stored', id: 'Workspace.servicePrincipalKey' },
    },
  ],
])('a linked service with %j', (settings, auth) => {
  const identity = entity('Id', { type: 'ManagedIdentity', typeProperties: { resourceId: '/id' } });
  const activity = job({ file: MAIN_FILE, targetBigDataPool: poolReference() }, fromFactory);
  const { factory } = readClean([
    workspaceService(settings),
    identity,
    jobDefinition('Job'),
    pipeline('P', [activity]),
  ]);
  expect(factory.linkedServices).toEqual([{ kind: 'synapse', name: 'Workspace', url: WORKSPACE_URL, auth }]);
});

describe('validation', () => {
  const draft = jobDefinition('Job', { file: null }, { targetBigDataPool: null });
  const shared = { targetSparkConfiguration: configurationReference('Gone') };

  test.each<[object, object[], string, string]>([
    [
      job(),
      [jobDefinition('Jobs')],
      'sparkJob',
      'No Spark job definition is named "Job". Did you mean "Jobs"?',
    ],
    [
      job({ targetBigDataPool: POOL }, fromFactory),
      [workspaceService()],
      'sparkJob',
      'so its main file is not known. Add its file from the workspace, or add "file" to the activity.',
    ],
    [
      job({ file: 'a.py' }),
      [draft],
      'sparkJob',
      'Neither this activity nor the Spark job definition "Job" names a Spark pool. Add "targetBigDataPool"',
    ],
    [job({ targetBigDataPool: POOL }), [draft], 'sparkJob', 'names a main file. Add "file"'],
    [
      sparkJobActivity('A', ''),
      [],
      'sparkJob',
      '"sparkJob" names no Spark job definition. Fill in its "referenceName".',
    ],
    [
      note(),
      [notebook('Note', {}, { bigDataPool: poolReference('__pool__') })],
      'notebook',
      'The pool of the notebook "Note" is "__pool__", but must be',
    ],
    [
      note({ sparkPool: poolReference('a/b') }),
      [notebook('Note')],
      'sparkPool',
      '"sparkPool" is "a/b", but must be the name of a Spark pool',
    ],
    [
      note({ parameters: { n: { type: 'int', value: 'x' } } }),
      [notebook('Note')],
      'parameters.n',
      '"n" is "x", but must be a whole number, since its type is int.',
    ],
    [
      note({ parameters: { n: { type: 'date', value: 'x' } } }),
      [notebook('Note')],
      'parameters.n.type',
      'must be string, int, float or bool.',
    ],
    [
      job({ driverSize: 'Tiny' }),
      [jobDefinition('Job')],
      'driverSize',
      '"driverSize" is "Tiny", but must be Small, Medium',
    ],
    [
      job({ numExecutors: 1.5 }),
      [jobDefinition('Job')],
      'numExecutors',
      'must be a whole number from 1 to 10000.',
    ],
    [job({ args: 'a b' }), [jobDefinition('Job')], 'args', '"args" is "a b", but must be a list'],
    [job({ conf: ['a'] }), [jobDefinition('Job')], 'conf', '"conf" is a list, but must be an object'],
    [
      job({ file: 'a.py', scanFolder: true }),
      [jobDefinition('Job')],
      'file',
      '"file" must be an address such as abfss://',
    ],
    [
      job(shared),
      [jobDefinition('Job')],
      'targetSparkConfiguration',
      'No Spark configuration is named "Gone".',
    ],
    [
      job(),
      [jobDefinition('Job', {}, shared)],
      'sparkJob',
      'uses the Spark configuration "Gone", which is not among the definitions.',
    ],
  ])('refuses %j', (activity, others, key, message) => {
    const { diagnostics, factory } = read([pipeline('P', [activity]), ...others]);
    const path = `properties.activities[0].typeProperties.${key}`;
    expect(diagnostics).toMatchObject([
      { severity: 'error', file: 'P.json', path, message: expect.stringContaining(message) },
    ]);
    expect(factory.pipelines).toEqual([]);
  });

  test.each<[object[], string]>([
    [[jobDefinition('Job', { numExecutors: 'many' })], '"numExecutors" is "many"'],
    [[jobDefinition('Job'), sparkPool(POOL, { maxConcurrentJobs: 0 })], '"maxConcurrentJobs" is 0'],
  ])('refuses a broken artifact that is used: %#', (artifacts, message) => {
    expect(read([pipeline('P', [job()]), ...artifacts]).errors).toEqual(containing(message));
  });

  test.each([
    [{ endpoint: 'http://acme.dev.azuresynapse.net' }, '"endpoint" would send a token over plain HTTP.'],
    [{ endpoint: null }, '"endpoint" is missing'],
    [{ authentication: 'ServicePrincipal' }, '"servicePrincipalId" is missing'],
  ])('refuses a linked service with %j', (settings, message) => {
    const definitions = [
      pipeline('P', [job({}, fromFactory)]),
      jobDefinition('Job'),
      workspaceService(settings),
    ];
    expect(read(definitions).errors).toEqual(containing(message));
  });

  test('warns of an artifact without a name', () => {
    const { errors, warnings } = read([...workspace, { ...notebook('Lost'), name: undefined }]);
    expect([errors, warnings]).toEqual([[], containing('This notebook has no "name"')]);
  });

  test("warns of what a factory's job loses without its definition", () => {
    const activity = job({ file: MAIN_FILE, targetBigDataPool: poolReference() }, fromFactory);
    const { errors, warnings } = read([workspaceService(), pipeline('P', [activity])]);
    expect([errors, warnings]).toEqual([[], containing('so the job gets none of its class, arguments')]);
  });

  test('only warns of a missing notebook, since the workspace has it', () => {
    const { errors, warnings } = read([pipeline('P', [note()])]);
    expect([errors, warnings]).toEqual([[], containing('The notebook "Note" is not among the definitions')]);
  });
});

describe("notebooks' cells", () => {
  const cells = [
    codeCell('password = "in-a-cell"\nx = "]}\\\\"\n', { outputs: [{ text: 'x'.repeat(9 << 20) }] }),
    codeCell("[parameters('nothing')]"),
  ];
  const large = notebook(
    'Note',
    {},
    { cells, metadata: { language_info: { name: 'scala' }, synapse_widget: { state: 'in-a-widget' } } },
  );
  const user = pipeline('P', [note()]);

  test.each([
    ['a file', [user, large]],
    ['a list', [toFile([user, large])]],
    ['a REST response', [toFile({ value: [user, large] })]],
    ['a template', [toFile(workspaceTemplate({ pipelines: [user], notebooks: [large] }))]],
  ])('in %s are neither counted nor kept, and readNotebooks gives them', (_title, definitions) => {
    const result = readClean(definitions);
    expect(JSON.stringify([result.factory, result.files, result.secrets])).not.toMatch(/in-a-|xxx/);
    expectRoundTrip(result);
    const files = definitions.map((each: any) =>
      each.content ? each : { ...toFile(each), path: `${each.name}.json` },
    );
    expect(readNotebooks(files)).toEqual([{ name: 'Note', cells, language: 'scala' }]);
  });

  test.each([2, 0])('do not move a diagnostic, with an indent of %d', (indent) => {
    const notebooks = [notebook('Note'), notebook('Other')];
    const file = toFile(
      workspaceTemplate({ notebooks, pipelines: [pipeline('P', [note({ driverSize: 'Tiny' })])] }),
      indent,
    );
    const [{ line, column }] = read([file]).diagnostics;
    expect(file.content.split('\n')[line - 1].slice(column - 1, column + 5)).toBe('"Tiny"');
  });

  test("are not looked for in a request's body", () => {
    const body = { properties: { cells: [1], metadata: {} } };
    const call = step('Call', 'WebActivity', { method: 'PUT', url: 'https://example.test/', body });
    const file = toFile(workspaceTemplate({ pipelines: [pipeline('P', [call])] }));
    expect(readClean([file]).files).toEqual([file]);
  });

  test('hide no syntax error that could swallow other definitions', () => {
    const { path, content } = toFile(workspaceTemplate(resources));
    const { errors } = read([{ path, content: content.replaceAll('print(1)', 'print("1)') }]);
    expect(errors).toEqual(containing('The file is not valid JSON.'));
  });
});
