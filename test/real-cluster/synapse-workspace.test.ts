import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlobServiceClient } from '@azure/storage-blob';
import { readSources } from '../../src/cli/definitions/sources';
import { readNotebooks } from '../../src/definitions';
import { serveSimulator, type SimulatorServer } from '../../src/local/simulator';
import { SimulatedWorkspace } from '../../src/local/synapse';
import { notebook, parametersCell } from '../local/synapse/notebook-cells';
import { BATCHES, callerOf, logPath, runPath } from '../local/synapse/support';
import { example } from '../support/cli';
import { describeWithRealCluster, useRealCluster } from '../support/real-cluster';

const JOB_TIMEOUT_MS = 5 * 60_000;
const JOBS = 'abfss://jobs@lake.dfs.core.windows.net';
const SIZES = {
  driverMemory: '28g',
  driverCores: 4,
  executorMemory: '28g',
  executorCores: 4,
  numExecutors: 2,
};
const AWKWARD_TEXT = "\"); print('é') # {{a}} $HOME\n<b>";

const NOTEBOOKS = [
  notebook(
    'Types',
    parametersCell('text = count = ratio = flag = None\nkept = "default"'),
    '%run /lib/Helper {"factor": 2.0}',
    '%%pyspark\nfrom notebookutils import mssparkutils as utils\nimport json',
    'doubled = sc.parallelize([count], 1).map(scale).collect()',
    'try:\n  utils.notebook.exit(json.dumps([text, repr([count, ratio, flag, kept, doubled])]))\nexcept Exception:\n  print("swallowed")',
    '%%csharp\nnever reached',
  ),
  notebook('Helper', parametersCell('factor = 1'), 'def scale(n):\n  return n * factor'),
  notebook('Raises', 'def check():\n  raise ValueError("No rows")', 'check()'),
  notebook('Lists', 'try:\n  mssparkutils.fs.ls("/")\nexcept Exception:\n  pass'),
  notebook('Installs', 'text = """\n%not_a_magic\n"""', 'import os\n%pip install pandas'),
];

describeWithRealCluster('the stand-in for Synapse, on real Spark', () => {
  const cluster = useRealCluster();
  let server: SimulatorServer;
  let call: ReturnType<typeof callerOf>;

  beforeAll(async () => {
    const { connectionString } = cluster.azurite;
    const service = BlobServiceClient.fromConnectionString(connectionString);
    for (const [name, path] of [
      ['data', 'landing/sales.csv'],
      ['jobs', 'report_shop.py'],
    ] as const) {
      const { containerClient } = await service.createContainer(name);
      const content = readFileSync(join(example('synapse'), 'storage', name, path));
      await containerClient.getBlockBlobClient(path).uploadData(content);
    }
    const workspace = new SimulatedWorkspace({
      now: Date.now,
      cluster: { url: cluster.url, login: cluster.login, fetch },
      storage: { connectionString },
      notebooks: () => [
        ...readNotebooks(readSources([example('synapse')], {}).readWholeFiles()),
        ...NOTEBOOKS,
      ],
    });
    server = await serveSimulator(workspace);
    call = callerOf(fetch, server.url);
  });
  afterAll(() => server.stop());

  async function poll(path: string, isDone: (body: any) => boolean): Promise<any> {
    for (;;) {
      // This also keeps the tests below the limit on creations.
      await sleep(1000);
      const { json } = await call('GET', path);
      if (isDone(json)) return json;
    }
  }

  const waitForBatch = (id: number) =>
    poll(`${BATCHES}/${id}?detailed=true`, ({ result }) => result !== 'Uncertain');

  async function runNotebook(name: string, parameters = {}) {
    const body = { notebook: name, sparkPool: 'small', sessionOptions: SIZES, parameters };
    expect((await call('PUT', runPath(name), body)).status).toBe(202);
    return (await poll(runPath(name), ({ result }) => /Succeeded|Failed/.test(result.runStatus))).result;
  }

  it(
    "runs a job with Synapse's sizes and paths",
    async () => {
      const { json } = await call('POST', BATCHES, {
        name: 'report',
        file: `${JOBS}/report_shop.py`,
        args: ['abfss://data@lake.dfs.core.windows.net/landing/sales.csv', 'Oslo'],
        conf: { 'spark.dynamicAllocation.enabled': 'true', 'spark.dynamicAllocation.minExecutors': '8' },
        ...SIZES,
      });
      const { id, appId, result, log } = await waitForBatch(json.id);
      expect([result, log.length]).toEqual(['Succeeded', 10]);
      expect((await call('GET', logPath(id, appId, 'stdout'))).text).toContain(
        'Oslo has 3 sales, worth 75 in all\n',
      );
    },
    JOB_TIMEOUT_MS,
  );

  it('fails a job whose file is missing', async () => {
    const { json } = await call('POST', BATCHES, { name: 'gone', file: `${JOBS}/not%20there.py` });
    expect((await waitForBatch(json.id)).errorInfo[0].message).toBe(
      `[plugins.local.small.${json.id}] Local storage has no file not there.py in the container jobs.`,
    );
  });

  it(
    'cancels a job that has not reached YARN',
    async () => {
      const { json } = await call('POST', BATCHES, { name: 'cancelled', file: `${JOBS}/report_shop.py` });
      expect((await call('DELETE', `${BATCHES}/${json.id}`)).status).toBe(200);
      expect(await waitForBatch(json.id)).toMatchObject({ state: 'killed', result: 'Cancelled' });
    },
    JOB_TIMEOUT_MS,
  );

  it(
    "runs the example's notebook",
    async () => {
      const run = await runNotebook('FindBestShop', {
        day: { type: 'string', value: '2024-06-01' },
        min_amount: { type: 'int', value: '10' },
      });
      expect([run.error, run.runStatus, run.exitValue]).toEqual([undefined, 'Succeeded', 'Oslo']);
      const { text } = await call('GET', logPath(run.sessionId, run.sessionDetail.appId, 'stdout'));
      expect(text).toContain('|Oslo  |45   |\n|Bergen|40   |\n');
    },
    JOB_TIMEOUT_MS,
  );

  it(
    'gives parameters their types, and exits through "except Exception"',
    async () => {
      const { error, exitValue } = await runNotebook('Types', {
        text: { type: 'String', value: AWKWARD_TEXT },
        count: { type: 'int', value: 3 },
        ratio: { type: 'float', value: 1 },
        flag: { type: 'bool', value: 'false' },
      });
      expect(error).toBeUndefined();
      expect(JSON.parse(exitValue)).toEqual([AWKWARD_TEXT, "[3, 1.0, False, 'default', [6.0]]"]);
    },
    JOB_TIMEOUT_MS,
  );

  it(
    'names the cell of an exception',
    async () => {
      expect((await runNotebook('Raises')).error).toEqual({
        ename: 'ValueError',
        evalue: 'No rows (Raises, cell 2)',
        traceback: [
          'Traceback (most recent call last):',
          '  File "Raises, cell 2", line 1, in <module>\n    check()',
          '  File "Raises, cell 1", line 2, in check\n    raise ValueError("No rows")',
          'ValueError: No rows',
        ],
      });
    },
    JOB_TIMEOUT_MS,
  );

  it.each([
    ['Lists', 'mssparkutils.fs.ls is not supported by the local workspace. (Lists, cell 1)'],
    ['Installs', 'The magic %pip is not supported by the local workspace. (Installs, cell 2)'],
  ])(
    'names what %s may not do',
    async (name, evalue) => {
      expect(await runNotebook(name)).toMatchObject({
        runStatus: 'Failed',
        error: { ename: 'NotSupported', evalue },
      });
    },
    JOB_TIMEOUT_MS,
  );
});
