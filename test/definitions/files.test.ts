import * as fc from 'fast-check';
import { decodeFile, definitionJsonSchema, LIMITS } from '../../src/definitions';
import { evaluateText } from '../../src/expressions';
import {
  cluster,
  dataset,
  entity,
  toSourceFiles,
  PASSWORD,
  read,
  readClean,
  containing,
  storage,
  tumbling,
  v1Activity,
  v1Factory,
  v1Pipeline,
  v2Factory,
} from './samples';

describe('decodeFile', () => {
  const text = '{"name": "Café – 5 €"}';
  const little = Buffer.from(text, 'utf16le');
  test.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-16LE', little],
    ['UTF-16LE with a mark', Buffer.from(`\uFEFF${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(little).swap16()],
    ['UTF-16BE with a mark', Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
    [
      'UTF-8 with a stray byte',
      Buffer.concat([Buffer.from('{"name": "Caf\xE9', 'latin1'), Buffer.from(' – 5 €"}')]),
    ],
    ['Windows-1252', Buffer.from('{"name": "Caf\xE9 \x96 5 \x80"}', 'latin1')],
  ])('reads %s', (_name, bytes) => expect(decodeFile(bytes)).toBe(text));
});

describe('loose spelling', () => {
  const definitions = v1Factory(
    { policy: { retry: 3 }, typeProperties: { getDebugInfo: 'Always' } },
    { isPaused: true },
  );
  const changed = (change: (text: string) => string) =>
    toSourceFiles(definitions).map((file) => ({ ...file, content: change(file.content) }));

  test.each<[string, (text: string) => string]>([
    ['a mark and CRLF', (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`],
    ['comments', (text) => `// top\n${text.replace('{', '{ /* "x": { */')}`],
    ['trailing commas', (text) => text.replace(/(["\d\]}e])(\n *[\]}])/g, '$1,$2')],
    ['upper-case keys', (text) => text.replace(/"\w+":/g, (key) => key.toUpperCase())],
    [
      'lower-case values',
      (text) => text.replace(/"(Day|Always|HDInsight\w*|Azure\w+)"/g, (value) => value.toLowerCase()),
    ],
    [
      'quoted numbers and booleans',
      (text) => text.replace(/: (\d+)/g, ': "$1"').replace(': true', ': "True"'),
    ],
    ['stray spaces', (text) => text.replace(/("(?!password)\w+)": "([^"]*)"/g, '$1 ": " $2 "')],
    ['no-break spaces', (text) => text.replace(/^ +/gm, (spaces) => '\u00A0'.repeat(spaces.length))],
    ['dates without a zone', (text) => text.replaceAll(':00Z', ':00')],
    ['references in another case', (text) => text.replace('Name": "Cluster"', 'Name": "CLUSTER"')],
  ])('%s change nothing', (_name, change) => {
    expect(changed(change)).not.toEqual(toSourceFiles(definitions));
    const [loose, clean] = [readClean(changed(change)), readClean(definitions)];
    expect([loose.factory, loose.secrets]).toEqual([clean.factory, clean.secrets]);
  });

  test('a comma missing between lines, and a # line, are warnings', () => {
    const result = read(
      changed((text) =>
        text.includes('"Daily"') ? `# copied\n${text.replace('"main.py",', '"main.py"')}` : text,
      ),
    );
    expect(result.warnings).toEqual(containing('starts with #', 'A comma is missing'));
    expect(result.factory).toEqual(read(definitions).factory);
  });

  test("the user's keys and numbers keep their spelling", () => {
    const files = toSourceFiles(
      v1Factory({
        typeProperties: { arguments: ['N'], sparkConfig: { 'spark.yarn.maxAppAttempts': 1, PROTO: 'x' } },
      }),
    );
    const { job, diagnostics } = read(
      files.map((file) => ({
        ...file,
        content: file.content.replace('"N"', '1.10').replace('PROTO', '__proto__'),
      })),
    );
    expect(diagnostics).toMatchObject([{ message: expect.stringContaining('Spark ignores "__proto__"') }]);
    expect(Object.keys(job.sparkConfig)).toEqual(['spark.yarn.maxAppAttempts', '__proto__']);
    expect(job.arguments.map((each) => evaluateText(each, {}))).toEqual(['1.10']);
  });
});

describe('errors', () => {
  test('are all reported together, each with its position', () => {
    const broken = v1Factory({
      linkedServiceName: 'Clustr',
      policy: { retry: 'many', concurency: 2 },
      typeProperties: { entryFilePath: undefined },
    });
    const { diagnostics } = read(broken);
    expect(diagnostics.map(({ path, message }) => [path, message])).toEqual([
      [
        'properties.activities[0].linkedServiceName',
        'No linked service is named "Clustr". Did you mean "Cluster"?',
      ],
      ['properties.activities[0].typeProperties.entryFilePath', expect.stringContaining('is missing')],
      [
        'properties.activities[0].policy.retry',
        '"retry" is "many", but must be a whole number from 0 to 1000.',
      ],
      ['properties.activities[0].policy.concurency', expect.stringContaining('Did you mean "concurrency"?')],
    ]);
    expect(diagnostics[0]).toMatchObject({ severity: 'error', file: 'Daily.json', line: 8, column: 30 });
  });

  test.each([
    [`{"properties": {"password": ${PASSWORD}}}`, 'outside double quotes'],
    ['{"properties": {"rootPath": "jobs\\pyFiles"}}', 'Write \\\\ for a backslash'],
    ['{"properties": {“a”: 1}}', 'straight double quotes'],
    ['{"properties": {"a": True}}', 'lower case'],
    ['{"properties": {"a": 1}', 'ends too early'],
    ['{"properties": {\n<<<<<<< HEAD\n}}', 'merge conflict'],
    ['{"properties": {"activities": []}}', 'has no "name"'],
    ['{"name": "P", "propertis": {"activities": []}}', 'Did you mean "properties"'],
    ['{"name": "S", "typeProperties": {}}', 'without its wrapper'],
    ['{"name": "a/b", "properties": {"activities": []}}', 'not a valid name'],
    ['```json\n{"properties": {}}\n```', 'Markdown fence'],
    ['{"parameters": {"a": {"value": 1}}}', 'ARM parameter file'],
    ['{"compilerOptions": {}}', 'No definition was found'],
  ])('%s', (content, cause) => {
    const { errors } = read([{ path: 'a.json', content }]);
    expect(errors).toEqual(containing(cause));
    expect(errors[0]).not.toContain(PASSWORD);
  });

  test('text from another code page is pointed out', () => {
    const argument = decodeFile(Buffer.from([0xb2, 0xf1, 0xb5, 0xaf, 0xbd, 0xe2]));
    expect(read(v1Factory({ typeProperties: { arguments: [argument] } })).warnings).toEqual(
      containing('Save the file as UTF-8'),
    );
  });

  test('a key in the wrong block gets a warning that names the right one', () => {
    expect(read(v1Factory({ className: 'Main' })).warnings).toEqual(
      containing('Move it into "typeProperties"'),
    );
  });

  test('JSON that is not a definition is skipped and dropped', () => {
    const others = [
      { name: 'app', version: '1' },
      { type: 'object', properties: { activities: {} } },
      { path: 'data.json', content: '[1, 2]' },
    ];
    expect(readClean([...v1Factory(), ...others]).files.map(({ path }) => path)).toEqual([
      'Cluster.json',
      'Daily.json',
      'Out.json',
      'Store.json',
    ]);
  });

  test('a list of definitions in one file is read', () => {
    expect(readClean([{ value: v1Factory() }]).factory).toEqual(readClean(v1Factory()).factory);
  });

  test('a name may be defined twice only in the same way', () => {
    const copy = (definition: any) => ({ path: 'z.json', content: JSON.stringify(definition) });
    readClean([...v1Factory(), copy(cluster())]);
    expect(read([...v1Factory(), copy(cluster({ userName: 'root' }))]).errors).toEqual(
      containing('also defined, differently, in Cluster.json'),
    );
  });

  test('skipInvalid keeps what does not depend on an error, and says what it left out', () => {
    const definitions = [
      ...v1Factory(),
      dataset('Bad', { availability: { frequency: 'Fortnight', interval: 1 } }),
      dataset('Late'),
      v1Pipeline('Needy', [v1Activity('Job', ['Late'], { inputs: [{ name: 'Bad' }] })]),
    ];
    const result = read(definitions, { skipInvalid: true });
    expect(result.errors).toEqual([]);
    expect(result.warnings).toEqual(
      containing(
        'Dataset "Bad" was left out: "frequency"',
        'Dataset "Late" was left out, because',
        'Pipeline "Needy" was left out, because it depends on dataset "Bad"',
      ),
    );
    expect(result.factory).toEqual(readClean(v1Factory()).factory);
    expect(read(definitions).factory).toEqual(result.factory);
  });
});

describe('limits', () => {
  const file = (content: string) => ({ path: 'a.json', content });
  test.each([
    ['files', () => Array(LIMITS.files + 1).fill(file('{}'))],
    ['bytes in a file', () => [file(`{"properties": "${'x'.repeat(LIMITS.bytesPerFile)}"}`)]],
    ['bytes in all', () => Array(5).fill(file('x'.repeat(LIMITS.bytesInAll / 4)))],
    ['nesting', () => [file(`{"properties": ${'['.repeat(100_000)}`)]],
    ['activities', () => [entity('P', { activities: Array(LIMITS.activitiesPerPipeline + 1).fill({}) })]],
    [
      'parameters',
      () => v2Factory({}, { parameters: { ...Array(LIMITS.declarations + 1).fill({ type: 'String' }) } }),
    ],
    ['expression length', () => v1Factory({ typeProperties: { arguments: [`$$'${'x'.repeat(9000)}'`] } })],
  ])('%s', (_name, make) =>
    expect(read(make()).errors).toEqual([expect.stringMatching(/the limit is|more than 100 deep/)]),
  );
});

test('any value in any place gives a diagnostic or a whole factory, never a crash', async () => {
  const valid = [
    ...v1Factory({
      inputs: [{ name: 'Out', startTime: 'Date.AddDays(SliceStart, -1)', length: '1.00:00:00' }],
    }),
    v2Factory({}, { parameters: { a: { type: 'Int', defaultValue: 1 } } })[2],
    tumbling('Hourly'),
    storage(),
  ];
  const pathsIn = (value: any, path: string[]): string[][] =>
    typeof value === 'object' && value
      ? Object.keys(value).flatMap((key) => [[...path, key], ...pathsIn(value[key], [...path, key])])
      : [];
  const values = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom('', '$$', '@{', '<x>', '<secret:x>', '9999-12-31T23:59:59Z', [{}], [null]),
  );
  await fc.assert(
    fc.property(
      fc.constantFrom(...pathsIn(valid, []).filter((path) => path.length > 1)),
      values,
      (path, value) => {
        const definitions = JSON.parse(JSON.stringify(valid));
        path.slice(0, -1).reduce((holder, key) => holder[key], definitions)[path.at(-1)!] = value;
        const result = read(
          definitions.map((each: any, index: number) => ({
            path: `${index}.json`,
            content: JSON.stringify(each),
          })),
        );
        expect(result.errors.join()).not.toContain('could not be read (');
        for (const { source } of result.factory.schedules) {
          for (const producer of source.kind === 'produced' ? source.producers : []) {
            expect(result.pipeline(producer.pipeline).activities).not.toEqual([]);
            for (const input of producer.inputs) expect(result.schedule(input.schedule)).toBeDefined();
          }
        }
        for (const activity of result.factory.pipelines.flatMap(({ activities }): any[] => activities)) {
          expect([
            result.service(activity.job.cluster.name)?.kind,
            result.service(activity.job.storage.name)?.kind,
          ]).toEqual(['cluster', 'storage']);
        }
      },
    ),
    { seed: 7, numRuns: 500 },
  );
});

test('the JSON Schema describes the fields and their choices', () => {
  const [v1] = (definitionJsonSchema() as any).properties.properties.anyOf;
  const spark = v1.properties.activities.items.properties.typeProperties;
  expect(spark.required).toEqual(['rootPath', 'entryFilePath']);
  expect(spark.properties.getDebugInfo.enum).toEqual(['None', 'Always', 'Failure']);
});
