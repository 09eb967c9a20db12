/** The published JSON Schema, as an editor's validator reads it. */
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { definitionJsonSchema } from '../../src/definitions';

const examples = join(__dirname, '../../examples');
const isValid = new Ajv({ strict: false, logger: false }).compile(definitionJsonSchema() as object);

test('every definition in the examples is valid', () => {
  const paths = globSync('*/{linked*,dataset*,pipeline*,trigger*}/*.json', { cwd: examples });
  expect(paths.length).toBeGreaterThan(15);
  const invalid = paths.filter((path) => !isValid(JSON.parse(readFileSync(join(examples, path), 'utf8'))));
  expect(invalid).toEqual([]);
});

test('a wrong value deep in an activity is not', () => {
  const withDebugInfo = (getDebugInfo: string) => {
    const pipeline = JSON.parse(
      readFileSync(join(examples, 'walkthrough/pipelines/HvacPipeline.json'), 'utf8'),
    );
    pipeline.properties.activities[0].typeProperties.getDebugInfo = getDebugInfo;
    return pipeline;
  };
  expect([isValid(withDebugInfo('Always')), isValid(withDebugInfo('Sometimes'))]).toEqual([true, false]);
});

test("an activity of another type is not held to Spark's fields", () => {
  const withType = (type: string) => ({
    name: 'P',
    properties: { activities: [{ name: 'A', type, typeProperties: { waitTimeInSeconds: 1 } }] },
  });
  expect([isValid(withType('Wait')), isValid(withType('HDInsightSpark'))]).toEqual([true, false]);
});

test.each([
  ['ForEach', { items: [], batchCount: 5 }, { batchCount: 51 }],
  ['WebActivity', { url: 'https://example.com', method: 'GET' }, { method: 'FETCH' }],
  ['ExecutePipeline', { pipeline: { referenceName: 'Child' } }, { pipeline: 7 }],
  ['SparkJob', { sparkJob: { referenceName: 'Job' } }, { sparkJob: undefined }],
])('the fields of %s are described, also inside a branch', (type, right, wrong) => {
  const check = (typeProperties: object) => {
    const inner = { name: 'A', type, typeProperties };
    const branch = {
      name: 'If',
      type: 'IfCondition',
      typeProperties: { expression: '@true', ifTrueActivities: [inner] },
    };
    return [inner, branch].map((each) => isValid({ name: 'P', properties: { activities: [each] } }));
  };
  expect([check(right), check({ ...right, ...wrong })]).toEqual([
    [true, true],
    [false, false],
  ]);
});

test('an activity that sparkslice does not run may have any fields', () => {
  const activities = [{ name: 'A', type: 'ExecuteDataFlow', typeProperties: { dataflow: 1 } }];
  expect(isValid({ name: 'P', properties: { activities } })).toBe(true);
});

test('a dataset needs no availability, but one that it has must be right', () => {
  const check = (availability?: object) =>
    isValid({ name: 'D', properties: { type: 'AzureBlob', linkedServiceName: 'Storage', availability } });
  expect([check(), check({ frequency: 'Day', interval: 1 }), check({ frequency: 'Often' })]).toEqual([
    true,
    true,
    false,
  ]);
});
