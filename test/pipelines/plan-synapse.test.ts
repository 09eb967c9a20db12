/** The request of a Synapse activity, in a plan and in a run. */
import type { SynapseActivity } from '../../src/model/pipeline';
import type { Run } from '../../src/model/run';
import { ActivityScope } from '../../src/pipelines/activity-scope';
import { planRun } from '../../src/pipelines/plan';
import { createPlanSecrets } from '../../src/pipelines/plan-run-scope';
import { openRunScope } from '../../src/pipelines/run-scope';
import { resolveSynapseJob } from '../../src/pipelines/synapse-job';
import { read, secure, service } from '../definitions/samples';
import {
  configurationReference,
  JOB_FOLDER,
  jobDefinition,
  MAIN_FILE,
  notebook,
  notebookActivity,
  POOL,
  poolReference,
  SMALL_SESSION,
  sparkConfiguration,
  sparkJobActivity,
  workspaceService,
} from '../support/synapse-definitions';
import { expression, linkedServices, pipeline, reference, step } from '../support/v2-definitions';

const ONE_ATTEMPT = { 'spark.yarn.maxAppAttempts': '1' };
const PLAIN_BATCH = { file: MAIN_FILE, args: [], conf: ONE_ATTEMPT, ...SMALL_SESSION };
const X = expression('@pipeline().parameters.x');
const job = (overrides = {}, more = {}) => sparkJobActivity('A', 'Job', overrides, more);
const note = (overrides = {}, more = {}) => notebookActivity('A', 'Note', overrides, more);

function load(activities: object[], artifacts: object[], x: unknown) {
  const type = Array.isArray(x) ? 'Array' : typeof x === 'object' ? 'Object' : 'String';
  const parameters = { x: { type, defaultValue: '' }, pin: { type: 'SecureString', defaultValue: '4711' } };
  if (type !== 'String') parameters.x.defaultValue = (type === 'Array' ? [] : {}) as never;
  const result = read([...artifacts, pipeline('P', activities, { parameters })]);
  expect(result.errors).toEqual([]);
  return result;
}

function plan(
  activities: object[],
  artifacts: object[] = [jobDefinition('Job'), notebook('Note')],
  x: any = '',
) {
  return planRun(load(activities, artifacts, x).factory, 'P', { x }).activities;
}

/** As a run does it, where whoever started that gave `x`. */
function resolve(
  activity: object,
  artifacts: object[] = [jobDefinition('Job'), notebook('Note')],
  x: any = '',
) {
  const { factory, secrets } = load([activity], artifacts, x);
  const run: Run = {
    runId: 'r',
    version: 'v',
    pipeline: 'P',
    parameters: { x },
    createdAt: 0,
    attempts: [],
    recoveries: 0,
  };
  const deployment = { deployment: { version: 'v' }, secrets, retiredSecrets: [] };
  const runSecrets = createPlanSecrets();
  const runScope = openRunScope(deployment as never, factory, run, runSecrets, {
    readGivenParameters: () => ({ x }),
  } as never);
  const scope = new ActivityScope(
    runScope,
    run,
    { activity: 'A' },
    { now: 0, seed: 's', variables: undefined },
  );
  const resolved: any = resolveSynapseJob(factory.pipelines[0].activities[0] as SynapseActivity, scope);
  return { ...resolved, masker: runSecrets.masker };
}

describe('a batch', () => {
  const full = jobDefinition(
    'Job',
    {
      className: 'Main',
      args: ['@own', 5, ''],
      jars: ['a.jar'],
      pyFiles: ['a.py'],
      files: ['a.txt'],
      archives: ['a.zip'],
      conf: { 'spark.b': 'artifact', 'spark.c': 'artifact', 'spark.d': true },
      executorCores: 8,
      executorMemory: '56g',
      numExecutors: 3,
    },
    { targetSparkConfiguration: configurationReference('Shared') },
  );
  const artifacts = [
    full,
    sparkConfiguration('Shared', { 'spark.a': 'shared', 'spark.b': 'shared' }),
    sparkConfiguration('Other', { 'spark.a': 'other' }),
  ];
  const ownConf = { 'spark.b': 'artifact', 'spark.c': 'artifact', 'spark.d': 'true', ...ONE_ATTEMPT };
  const own = {
    ...PLAIN_BATCH,
    className: 'Main',
    args: ['@own', '5', ''],
    jars: ['a.jar'],
    pyFiles: ['a.py'],
    files: ['a.txt'],
    archives: ['a.zip'],
    conf: { 'spark.a': 'shared', ...ownConf },
    executorCores: 8,
    executorMemory: '56g',
    numExecutors: 3,
  };

  test.each<[string, object, object]>([
    ['no override', {}, {}],
    [
      'empty overrides',
      {
        file: '',
        className: X,
        args: [],
        pythonCodeReference: [''],
        filesV2: [],
        numExecutors: null,
        driverSize: X,
        conf: { 'spark.c': null, 'spark.b': X },
      },
      {},
    ],
    [
      'a file and its arguments',
      { file: 'b.py', className: 'B', args: ['@{add(1, 1)}', '', 7] },
      { file: 'b.py', className: 'B', args: ['2', '', '7'] },
    ],
    ['a computed list', { args: expression("@createArray('a', 1)") }, { args: ['a', '1'] }],
    [
      'sizes',
      { driverSize: 'xlarge', executorSize: expression("@string('Large')"), numExecutors: '4' },
      { driverCores: 32, driverMemory: '224g', executorCores: 16, executorMemory: '112g', numExecutors: 4 },
    ],
    [
      'conf',
      { conf: { 'spark.c': 2, 'spark.e': false, 'spark.yarn.maxAppAttempts': 3 } },
      { conf: { ...own.conf, 'spark.c': '2', 'spark.e': 'false', 'spark.yarn.maxAppAttempts': '3' } },
    ],
    [
      'filesV2',
      { filesV2: ['b.JAR'], pythonCodeReference: ['b.py'] },
      { jars: ['b.JAR'], files: undefined, pyFiles: ['b.py'] },
    ],
    ['the older files', { files: ['b.txt'] }, { files: ['b.txt'] }],
    ['the default configuration', { configurationType: 'Default' }, { conf: ownConf }],
    [
      'another configuration',
      { configurationType: 'Artifact', targetSparkConfiguration: configurationReference('other') },
      { conf: { 'spark.a': 'other', ...ownConf } },
    ],
    [
      'a configuration of its own',
      { configurationType: 'Customized', sparkConfig: { 'spark.z': 1, 'spark.b': 'activity' } },
      { conf: { ...ownConf, 'spark.z': '1', 'spark.b': 'activity' } },
    ],
  ])('with %s', (_title, overrides, changes) => {
    const { pool, request, shown } = resolve(job(overrides), artifacts);
    const expected = { ...own, ...changes };
    expect({ pool, request, shown }).toEqual({ pool: POOL, request: expected, shown: expected });
    expect(plan([job(overrides)], artifacts)).toEqual([
      { name: 'A', type: 'SparkJob', request: { sparkPool: POOL, ...expected } },
    ]);
  });

  test('has the cores that go with its memory, or else is Small with 2 executors', () => {
    const sizes = {
      driverCores: null,
      driverMemory: '56g',
      executorCores: null,
      executorMemory: null,
      numExecutors: 0,
    };
    expect(resolve(job(), [jobDefinition('Job', sizes)]).request).toEqual({
      ...PLAIN_BATCH,
      driverCores: 8,
      driverMemory: '56g',
    });
  });

  test('from Data Factory it needs no job definition', () => {
    const activity = job(
      { file: MAIN_FILE, targetBigDataPool: poolReference(X) },
      { linkedServiceName: reference('Workspace') },
    );
    const { pool, request } = resolve(activity, [workspaceService()], 'big');
    expect([pool, request]).toEqual(['big', PLAIN_BATCH]);
  });

  test.each<[string, object[], object]>([
    [
      'the linked service of its account',
      [linkedServices[0]],
      { name: 'Storage', auth: { kind: 'accountKey' } },
    ],
    [
      "the app's identity",
      [],
      { account: 'account', endpointSuffix: 'core.windows.net', auth: { kind: 'managedIdentity' } },
    ],
    [
      "the app's identity, where only the workspace has the key",
      [
        service('Lake', 'AzureBlobFS', {
          url: 'https://account.dfs.core.windows.net',
          encryptedCredential: 'abcdefgh',
        }),
      ],
      { auth: { kind: 'managedIdentity' } },
    ],
  ])('scanFolder lists with %s', (_title, services, storage) => {
    const scanned = jobDefinition('Job', { file: `${JOB_FOLDER}/my%20job/a%20b.py` }, { scanFolder: true });
    expect(resolve(job(), [scanned, ...services]).folder).toMatchObject({
      storage,
      root: { container: 'jobs', folder: 'app/my job' },
      entryPath: 'a b.py',
      uri: `${JOB_FOLDER}/my%20job`,
    });
    expect(resolve(job({ scanFolder: false }), [scanned]).folder).toBeUndefined();
  });
});

test("a notebook's parameters get their types", () => {
  const parameters = {
    day: { value: X, type: 'string' },
    count: { value: '7', type: 'int' },
    rate: { value: '0.5', type: 'Float' },
    full: { value: 'True', type: 'bool' },
    list: { value: expression('@createArray(1)'), type: 'string' },
    whole: { value: expression('@add(1, 2)') },
    flag: { value: false },
    bare: 1.5,
    unset: { type: 'string' },
    blank: { value: X, type: 'int' },
  };
  const request = {
    notebook: 'Note',
    sparkPool: POOL,
    sessionOptions: { ...SMALL_SESSION, conf: {} },
    parameters: {
      day: { type: 'String', value: '' },
      count: { type: 'Int', value: 7 },
      rate: { type: 'Float', value: 0.5 },
      full: { type: 'Bool', value: true },
      list: { type: 'String', value: '[1]' },
      whole: { type: 'Int', value: 3 },
      flag: { type: 'Bool', value: false },
      bare: { type: 'Float', value: 1.5 },
    },
  };
  expect(resolve(notebookActivity('A', 'NOTE', { parameters })).request).toEqual(request);
  expect(plan([note({ parameters })])[0].request).toEqual(request);
});

test.each<[object, any, string]>([
  [
    job({ targetBigDataPool: poolReference(X) }),
    '../other',
    '"targetBigDataPool" must give the name of a Spark pool',
  ],
  [note({ sparkPool: poolReference('@pipeline().parameters.pin') }), '', '"sparkPool" comes from a secret'],
  [sparkJobActivity('A', X), 'Gone', 'The Spark job definition "Gone" is not among the definitions.'],
  [sparkJobActivity('A', X), '', '"sparkJob" gives no name.'],
  [
    job({ targetSparkConfiguration: configurationReference(X) }),
    'Gone',
    'The Spark configuration "Gone" is not among',
  ],
  [job({ executorSize: X }), 'Huge', '"executorSize" must give Small, Medium, Large, XLarge or XXLarge.'],
  [job({ numExecutors: X }), '0', '"numExecutors" must give a whole number from 1 to 10000.'],
  [job({ args: X }), 'a b', '"args" must give an array, but gave a string.'],
  [job({ conf: X }), ['a'], '"conf" must give an object, but gave an array.'],
  [job({ file: expression('@div(1, 0)') }), '', 'file'],
  [job({ file: X, scanFolder: true }), 'main.py', '"file" must give an address such as abfss://'],
  [
    job({ file: X, scanFolder: true }),
    'abfss://jobs@acme.example.test/a.py',
    'not at an address of Azure Storage',
  ],
  [
    note({ parameters: { n: { value: X, type: 'int' } } }),
    '1.5',
    '"parameters.n" must give a whole number, since its type is int.',
  ],
  [job({ args: ['a', X] }), '`id`', 'args[1] holds text that bash would run'],
  [job({ args: X }), ['`id`'], 'args[0] holds text that bash would run'],
  [job({ className: X }), '`id`', 'className holds text that bash would run'],
  [job({ conf: X }), { 'spark.executorEnv.A': '$(id)' }, 'conf holds text that bash would run'],
  [
    note({ conf: { 'spark.driver.extraJavaOptions': X } }),
    '`id`',
    'conf.spark.driver.extraJavaOptions holds text that bash',
  ],
])('a run and a plan refuse %j with %j', (activity, x, message) => {
  expect(() => resolve(activity, undefined, x)).toThrow(
    expect.objectContaining({ code: 'InvalidJob', message: expect.stringContaining(message) }),
  );
  expect(plan([activity], undefined, x)[0].error).toContain(message);
});

describe('secrets', () => {
  const KEY = 'fs.azure.account.key.acme.dfs.core.windows.net';
  const artifacts = [
    jobDefinition(
      'Job',
      { args: ['--password', 'in-the-job', '--mode', 'replace'] },
      { targetSparkConfiguration: configurationReference('C') },
    ),
    sparkConfiguration('C', { [KEY]: 'in-the-configuration' }),
  ];

  test('are sent, and neither shown nor planned', () => {
    const activity = job({ conf: { 'spark.pin': '@pipeline().parameters.pin', 'spark.db.password': X } });
    const { request, shown, masker } = resolve(activity, artifacts, 'from-the-caller');
    const conf = {
      [KEY]: 'in-the-configuration',
      'spark.pin': '4711',
      'spark.db.password': 'from-the-caller',
      ...ONE_ATTEMPT,
    };
    expect(request).toEqual({
      ...PLAIN_BATCH,
      args: ['--password', 'in-the-job', '--mode', 'replace'],
      conf,
    });
    expect(shown).toEqual({
      ...PLAIN_BATCH,
      args: ['--password', '***', '--mode', 'replace'],
      conf: { [KEY]: '***', 'spark.pin': '***', 'spark.db.password': '***', ...ONE_ATTEMPT },
    });
    expect(masker.text('in-the-job in-the-configuration from-the-caller')).toBe('*** *** ***');
    expect(plan([activity], artifacts, 'from-the-caller')[0].request).toEqual({ sparkPool: POOL, ...shown });
  });

  test('keep the type of their parameter', () => {
    const activity = note({
      parameters: { n: { value: '@pipeline().parameters.pin', type: 'int' }, s: secure('hush-hush') },
    });
    const { request, shown } = resolve(activity);
    expect(request.parameters).toEqual({
      n: { type: 'Int', value: 4711 },
      s: { type: 'String', value: 'hush-hush' },
    });
    expect(shown.parameters).toEqual({
      n: { type: 'Int', value: '***' },
      s: { type: 'String', value: '***' },
    });
    expect(plan([activity])[0].request).toEqual(shown);
  });

  test('secureInput makes secrets of arguments, conf and parameters', () => {
    const policy = { secureInput: true };
    const batch = resolve(job({ args: ['first-value'], conf: { 'spark.a': 'second-value' } }, { policy }));
    expect(batch.shown).toEqual({ ...PLAIN_BATCH, args: '***', conf: '***' });
    expect(batch.masker.text('first-value second-value')).toBe('*** ***');
    const run = resolve(note({ parameters: { n: { value: 12345678 } } }, { policy }));
    expect(run.shown).toEqual({
      notebook: 'Note',
      sparkPool: POOL,
      sessionOptions: { ...SMALL_SESSION, conf: '***' },
      parameters: '***',
    });
    expect(run.masker.text('12345678')).toBe('***');
  });
});

describe('a plan', () => {
  const exitValue = expression("@activity('A').output.status.Output.result.exitValue");
  const after = { after: { A: 'Succeeded' } };

  test('has a placeholder for an exit value, in a setting of any type', () => {
    const [, batch, run] = plan([
      note(),
      sparkJobActivity(
        'B',
        'Job',
        { args: exitValue, numExecutors: exitValue, targetBigDataPool: poolReference(exitValue) },
        after,
      ),
      notebookActivity(
        'C',
        exitValue,
        { parameters: { n: { value: exitValue, type: 'int' } }, conf: exitValue },
        after,
      ),
    ]);
    const unknown = '<exitValue of A>';
    expect([batch.request, batch.note]).toEqual([
      { ...PLAIN_BATCH, sparkPool: unknown, args: [unknown], numExecutors: unknown },
      'Its request depends on the result of A.',
    ]);
    expect(run.request).toEqual({
      notebook: unknown,
      sparkPool: `<sparkPool of the notebook "${unknown}">`,
      sessionOptions: { conf: { '(conf)': unknown } },
      parameters: { n: { type: 'Int', value: unknown } },
    });
  });

  test('goes into loops and children', () => {
    const loop = step('Each', 'ForEach', {
      items: ['One', 'Two'],
      activities: [sparkJobActivity('A', '@item()')],
    });
    const call = step('Call', 'ExecutePipeline', {
      pipeline: { referenceName: 'Child' },
      waitOnCompletion: true,
    });
    const definitions = [
      jobDefinition('One', { file: 'one.py' }),
      jobDefinition('Two', { file: 'two.py' }),
      pipeline('Child', [loop]),
    ];
    expect(plan([call], definitions).filter(({ request }) => request)).toMatchObject([
      { pipeline: 'Child', iteration: 1, request: { file: 'one.py' } },
      { pipeline: 'Child', iteration: 2, request: { file: 'two.py' } },
    ]);
  });
});
