import {
  binding,
  cluster,
  containing,
  dataset,
  entity,
  expectRoundTrip,
  read,
  readClean,
  ref,
  service,
  storage,
  tumbling,
  v1Activity,
  v1Factory,
  v1Pipeline,
  v2Activity,
  v2Factory,
} from './samples';

const other = (name: string, type: string, typeProperties = {}, rest = {}) => ({
  name,
  type,
  typeProperties,
  ...rest,
});
const broken = service('Spare', 'AzureBlobStorage', { serviceEndpoint: 'not an address' });
const brokenCopy = entity('Copier', {
  activities: [other('Copy', 'Copy'), v2Activity('Job', { typeProperties: { rootPath: '' } })],
});
const trigger = (pipeline: string, rest = {}) =>
  entity('T', { ...tumbling('T').properties, pipeline: binding(pipeline), ...rest });

describe('what no runnable pipeline uses', () => {
  test.each<[string, any[], string]>([
    ['a linked service', [broken], 'not a web address'],
    ['a cluster', [{ ...cluster({ linkedServiceName: 'Gone' }), name: 'Old' }], '"Gone"'],
    ['a dataset', [dataset('D', { availability: { frequency: 'Fortnight' } })], '"frequency"'],
    ['a pipeline that cannot run', [brokenCopy], '"rootPath"'],
    ['its trigger', [brokenCopy, trigger('Copier', { typeProperties: {} })], '"frequency"'],
    [
      'a stopped trigger of a deleted pipeline',
      [trigger('Deleted', { runtimeState: 'Stopped' })],
      '"Deleted"',
    ],
    ['two different definitions of a name', [broken, { ...storage(), name: 'Spare' }], 'also defined'],
  ])('%s gets a warning, and is left out', (_name, extra, cause) => {
    const result = read([...v2Factory(), ...extra]);
    expect(result.errors).toEqual([]);
    expect(result.warnings).toContainEqual(expect.stringMatching(`${cause}.*is left out`));
    expect(result.factory).toEqual(readClean(v2Factory()).factory);
  });

  test('is an error once it is used, or checked alone', () => {
    const using = v2Factory({ typeProperties: { sparkJobLinkedService: ref('Spare') } });
    expect(read([...using, broken]).errors).toEqual(containing('not a web address'));
    expect(read([broken]).errors).toEqual(containing('not a web address'));
  });

  test.each([
    [
      trigger('Etl', { typeProperties: { ...tumbling('T').properties.typeProperties, interval: 0 } }),
      '"interval"',
    ],
    [trigger('Deleted'), '"Deleted"'],
    [trigger('Elt', { runtimeState: 'Stopped' }), 'Did you mean "Etl"'],
    [entity('Odd', { activities: { name: 'Job' } }), 'must be a list'],
    [entity('Odd', { activities: [{ name: 'Job' }] }), '"type" is missing'],
  ])('what may have been meant to run is an error: %#', (extra, cause) => {
    expect(read([...v2Factory(), extra]).errors).toEqual(containing(cause));
  });

  test('a trigger still starts its other pipelines', () => {
    const both = entity('T', {
      type: 'ScheduleTrigger',
      runtimeState: 'Started',
      pipelines: [binding('Etl'), binding('Copier')],
      typeProperties: { recurrence: { frequency: 'Day', startTime: '2024-03-01T00:00:00Z' } },
    });
    const result = read([...v2Factory(), brokenCopy, both]);
    expect([result.errors, result.schedule('T').source.producers]).toMatchObject([[], [{ pipeline: 'Etl' }]]);
  });

  test('one bad global parameter does not spoil the others', () => {
    const globalParameters = { good: { type: 'string', value: 'a' }, bad: { type: 'int', value: 'x' } };
    const using = (name: string) =>
      read([
        ...v2Factory({ typeProperties: { arguments: [`@pipeline().globalParameters.${name}`] } }),
        entity('acme', { globalParameters }),
      ]);
    expect(using('good')).toMatchObject({ errors: [], factory: { globalParameters: { good: 'a' } } });
    expect(using('bad').errors).toEqual(containing('"bad" is not of its type'));
  });

  test.each([
    ['@pipeline().globalParameters?.bad', true],
    ['@pipeline().globalParameters[pipeline().Pipeline]', true],
    ['@string(pipeline().globalParameters)', true],
    ['@string(pipeline())', true],
    ['@pipeline().globalParameters?.other', false],
    ['@pipeline()?.RunId', false],
  ])('%s needs a bad global parameter: %s', (argument, isNeeded) => {
    const errors = (globalParameters: unknown) =>
      read([
        ...v2Factory({ typeProperties: { arguments: [argument] } }),
        entity('acme', { globalParameters }),
      ]).errors;
    expect(errors({ bad: { type: 'int', value: 'x' } })).toEqual(
      isNeeded ? containing('"bad" is not of its type') : [],
    );
    expect(errors('unknown')).toEqual(argument.includes('RunId') ? [] : containing('must be an object'));
  });

  const { typeProperties } = tumbling('T').properties;
  const failing = "[variables('missing')]";
  test.each<[string, unknown]>([
    ['pipelines', failing],
    ['pipelines', { activities: [v2Activity('Job'), other('C', 'Copy', {}, { state: failing })] }],
    ['triggers', failing],
    ['triggers', trigger('Etl', { type: failing }).properties],
    ['triggers', trigger(failing, { runtimeState: 'Stopped' }).properties],
    ['triggers', trigger('Deleted', { runtimeState: failing }).properties],
  ])('what an ARM expression leaves unknown in %s counts as used: %#', (collection, properties) => {
    const resources = [
      { name: 'acme/Live', type: `Microsoft.DataFactory/factories/${collection}`, properties },
    ];
    expect(read([...v2Factory(), { resources }]).errors).toContainEqual(
      expect.stringContaining('no variable "missing"'),
    );
  });

  test('a trigger that is all one unknown value names the ARM parameter', () => {
    const resources = [
      {
        name: 'acme/T',
        type: 'Microsoft.DataFactory/factories/triggers',
        properties: "[parameters('body')]",
      },
    ];
    const { errors } = read([...v2Factory(), { parameters: { body: { type: 'object' } }, resources }]);
    expect(errors).toEqual(containing('needs the ARM parameter "body"'));
  });

  test.each([
    [{ pipelines: [binding('Etl')] }, '"pipeline": {'],
    [{ typeProperties: { ...typeProperties, pipeline: binding('Etl') } }, '"pipeline": {'],
    [binding('Etl'), '"pipeline": {'],
    [
      {
        type: 'ScheduleTrigger',
        pipeline: binding('Etl'),
        typeProperties: { recurrence: { frequency: 'Day', startTime: '2024-03-01T00:00:00Z' } },
      },
      '"pipelines": [',
    ],
  ])('a trigger whose pipeline is misplaced is an error: %#', (rest, fix) => {
    expect(read([...v2Factory(), trigger('', { pipeline: undefined, ...rest })]).errors).toEqual(
      containing(fix),
    );
  });

  test('a tumbling window trigger without a pipeline is a warning', () => {
    const result = read([...v2Factory(), trigger('', { pipeline: undefined })]);
    expect(result).toMatchObject({ errors: [], warnings: containing('starts no pipeline') });
  });

  test.each([
    {
      name: 'Table',
      properties: { type: 'SqlPoolTable', typeProperties: {}, sqlPool: { referenceName: 'p' } },
    },
    { name: 'Table', type: 'Microsoft.Synapse/workspaces/datasets', properties: { type: 'SqlPoolTable' } },
    entity('Big', { configs: { 'spark.executor.memory': '8g' }, annotations: [] }),
    entity('Future', { somethingNew: {}, annotations: [] }),
  ])("Synapse's other artifacts are skipped: %#", (artifact) => {
    expect(readClean([...v2Factory(), artifact]).pipelines).toMatchObject([{ name: 'Etl' }]);
  });
});

test('each pipeline says which activity types block it', () => {
  const call = (name: string) => other(name, 'ExecutePipeline', { pipeline: { referenceName: name } });
  const cases = [{ activities: [other('If', 'IfCondition', { ifFalseActivities: [other('L', 'Lookup')] })] }];
  const { pipelines } = read([
    ...v1Factory().slice(2),
    ...v2Factory(),
    v1Pipeline('Hive', [v1Activity('H', ['Out'], { type: 'HDInsightHive' })]),
    entity('Parent', { activities: [call('child'), call('Etl'), other('C', 'Copy')] }),
    entity('Child', {
      activities: [other('S', 'Switch', { cases }), other('N', 'DatabricksNotebook'), call('Parent')],
    }),
    entity('Off', {
      activities: [other('Each', 'ForEach', { activities: [other('C', 'Copy')] }, { state: 'Inactive' })],
    }),
    entity('Wrong', { activities: [v2Activity('Job', { linkedServiceName: ref('Gone') })] }),
  ]);
  const all = ['Copy', 'DatabricksNotebook', 'Lookup'];
  expect(pipelines.map(({ name, runnable, blockedBy }) => [name, runnable, blockedBy])).toEqual([
    ['Child', false, all],
    ['Daily', true, []],
    ['Etl', true, []],
    ['Hive', false, ['HDInsightHive']],
    ['Off', true, []],
    ['Parent', false, all],
    ['Wrong', false, []],
  ]);
});

describe("an export's global parameters", () => {
  const definitions = [
    ...v2Factory({ typeProperties: { arguments: ['@pipeline().globalParameters.stage'] } }),
    entity('acme', { globalParameters: {} }),
  ];
  const file = (name: string, value: string, type = 'string') => ({
    path: `globalParameters/${name}_GlobalParameters.json`,
    content: JSON.stringify({ stage: { type, value } }, null, 2),
  });

  test.each<[any[], any]>([
    [[file('acme', 'DEV')], {}],
    [[file('acme', 'TEST')], { 'globalParameters.stage': 'DEV' }],
    [[], { 'globalParameters.stage': 'DEV' }],
  ])('come from their file or an override: %#', (files, overrides) => {
    const result = readClean([...definitions, ...files], { overrides });
    expect(result.factory.globalParameters).toEqual({ stage: 'DEV' });
    expectRoundTrip(result);
  });

  test('the file named after the factory wins', () => {
    const result = read([...definitions, file('a', 'PROD'), file('acme', 'DEV')]);
    expect(result).toMatchObject({
      factory: { globalParameters: { stage: 'DEV' } },
      warnings: containing('another value'),
    });
  });

  test('faults are placed in the file, and a misspelt override is refused', () => {
    expect(read([...definitions, file('acme', 'x', 'int')]).diagnostics).toMatchObject([
      { severity: 'error', line: 4, path: 'stage.value' },
    ]);
    expect(read([...definitions, file('acme', 'x', '')]).errors).toEqual(containing('"type" is missing'));
    const overrides = { 'globalParameters.stag': 'DEV' };
    expect(read([...definitions, file('acme', 'x')], { overrides }).errors).toEqual(
      containing('matches nothing'),
    );
  });
});
