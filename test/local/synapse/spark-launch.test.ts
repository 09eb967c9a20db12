import { toLocalRequest } from '../../../src/local/synapse/local-request';
import { toSteps } from '../../../src/local/synapse/notebook-steps';
import { splitStatements } from '../../../src/local/synapse/sql-statements';
import { notebook, parametersCell } from './notebook-cells';

describe("a notebook's steps", () => {
  it('puts overrides after the parameters cell, or first, and expands %run', () => {
    const text = { cell_type: 'markdown', source: '# Title' };
    const main = notebook(
      'Main',
      text,
      parametersCell('a = 1'),
      '%run /lib/My Helper {\r\n"b": 1.0}',
      '%%sql\r\nSELECT 1',
    );
    const parameters = { a: { type: 'int', value: 2 } };
    expect(
      toSteps([main, notebook('My Helper', '%%pyspark\nprint(b)')], { notebook: 'Main', parameters }),
    ).toEqual([
      { kind: 'python', code: 'a = 1', place: 'Main, cell 2' },
      { kind: 'parameters', parameters, place: 'Main, parameters' },
      { kind: 'assign', json: '{\n"b": 1.0}', place: 'My Helper, parameters' },
      { kind: 'python', code: '\nprint(b)', place: 'My Helper, cell 1' },
      { kind: 'sql', statements: ['SELECT 1'], place: 'Main, cell 4' },
    ]);
  });

  const RUN_USAGE =
    "%run takes a notebook's name and, optionally, a JSON object, with nothing else in its cell.";
  it.each([
    ['%%configure -f\n{}', 'The magic %%configure is not supported by the local workspace.'],
    ['%%spark\nval a = 1', 'The magic %%spark is not supported by the local workspace.'],
    ['%run -b script.py', '%run -b is not supported by the local workspace.'],
    ['%run "Gone"', '%run names the notebook Gone, which is not in the workspace.'],
    ['%run main', '%run goes in a circle: Main -> Main.'],
    ['%run Main {a: 1}', RUN_USAGE],
    ['%run Main\nprint(1)', RUN_USAGE],
  ])('refuses %j', (source, message) => {
    expect(toSteps([notebook('Main', source)], { notebook: 'Main' }).slice(1)).toEqual([
      { kind: 'refuse', message, place: 'Main, cell 1' },
    ]);
  });

  it('refuses a notebook in another language', () => {
    expect(
      toSteps([{ ...notebook('Main', 'val a = 1'), language: 'scala' }], { notebook: 'Main' })[1],
    ).toEqual({
      kind: 'refuse',
      message: 'The language scala is not supported by the local workspace.',
      place: 'Main, cell 1',
    });
  });

  it('splits SQL outside quotes and comments', () => {
    expect(splitStatements("SELECT 'a;\\';' AS `b;`; -- it's; so\nSELECT /* ; */ 2;\n-- the end")).toEqual([
      "SELECT 'a;\\';' AS `b;`",
      "-- it's; so\nSELECT /* ; */ 2",
    ]);
  });
});

describe('a request for local Spark', () => {
  it('has local paths and no sizes', () => {
    const remote = 'abfss://data@lake.dfs.core.windows.net';
    const local = 'wasbs://data@devstoreaccount1.blob.core.windows.net';
    const request = toLocalRequest({
      file: `${remote}/a.py`,
      args: [`--in=${remote}/in`],
      jars: ['wasbs://data@other.blob.core.windows.net/b.jar'],
      conf: { 'my.path': remote, 'spark.dynamicAllocation.enabled': 'true', 'spark.executor.memory': '28g' },
      driverMemory: '28g',
      numExecutors: 2,
    });
    expect(request).toEqual({
      file: `${local}/a.py`,
      args: [`--in=${local}/in`],
      jars: [`${local}/b.jar`],
      conf: { 'my.path': local },
    });
  });
});
