import { BlobServiceClient } from '@azure/storage-blob';
import type { Page } from 'playwright-core';
import { describeInChromium, press, see } from '../console/browser/chromium';
import { cluster, storage } from '../support/definitions';
import { eventually, HostProcess } from '../support/host-process';
import { describeWithRealCluster, useRealCluster } from '../support/real-cluster';
import { pipeline, spark } from '../support/v2-definitions';

const TIMEOUT_MS = 300_000;

const ECHO = `
import json, sys
from pyspark import SparkContext
SparkContext()
print("arguments", json.dumps(sys.argv[1:], separators=(",", ":")))
`;

/** Prints its second line once a blob appears, and never ends. */
const ENDLESS = `
import sys, time
from pyspark import SparkContext
context = SparkContext()
path = context._jvm.org.apache.hadoop.fs.Path(sys.argv[1])
storage = path.getFileSystem(context._jsc.hadoopConfiguration())
print("first line", flush=True)
while not storage.exists(path):
    time.sleep(0.5)
print("second line", flush=True)
while True:
    time.sleep(60)
`;

/** Each parameter's type, and what is typed for it. */
const TYPED = {
  words: ['String', ` it's "größe" & $HOME `],
  empty: ['String', ''],
  lines: ['String', 'one\ntwo'],
  id: ['Int', '1234567890123456789'],
  ids: ['Array', '[1234567890123456789,2.50]'],
};

describeWithRealCluster('the console on the real cluster', () => {
  const real = useRealCluster();
  let host: HostProcess;

  const putBlob = (path: string, text: string) =>
    BlobServiceClient.fromConnectionString(real.azurite.connectionString)
      .getContainerClient('jobs')
      .getBlockBlobClient(path)
      .upload(text, Buffer.byteLength(text));

  /** Submits the Run dialog, and gives the id of the run whose page opens. */
  async function confirmRun(page: Page): Promise<string> {
    await press(page, 'Run now');
    await page.waitForURL(/#\/runs\/./);
    return /#\/runs\/([^?]+)/.exec(page.url())![1];
  }

  const waitForEnd = (runId: string) =>
    eventually(async () => ((run) => run.endedAt && run)(await host.get(`runs/${runId}`)), 500);
  const waitForLog = (page: Page, text: string) =>
    page.getByLabel('Log text').filter({ hasText: text }).waitFor({ timeout: TIMEOUT_MS });

  beforeAll(async () => {
    await BlobServiceClient.fromConnectionString(real.azurite.connectionString).createContainer('jobs');
    await Promise.all([putBlob('app/main.py', ECHO), putBlob('app/endless.py', ENDLESS)]);
    // With no login among the settings, the linked service's own is sent.
    host = new HostProcess({
      AzureWebJobsStorage: real.azurite.connectionString,
      SPARKSLICE_REDIRECT_STORAGE: real.azurite.connectionString,
      SPARKSLICE_REDIRECT_CLUSTER: real.url,
      SPARKSLICE_POLL_SECONDS: '1',
    });
    await host.start();
  });

  beforeEach(async () => {
    const parameters = Object.fromEntries(Object.entries(TYPED).map(([name, [type]]) => [name, { type }]));
    const args = Object.keys(TYPED).map((name) => `@pipeline().parameters.${name}`);
    const signal = 'wasbs://jobs@account.blob.core.windows.net/go-on';
    await host.deploy([
      storage(),
      cluster(real.login),
      pipeline('Typed', [spark('Job', { args })], { parameters }),
      pipeline('Plain', [spark('Job')]),
      pipeline('Endless', [spark('Job', { args: [signal], job: { entryFilePath: 'endless.py' } })]),
    ]);
  });

  afterAll(() => host?.dispose());

  describeInChromium('in Chromium', (open) => {
    async function openRunDialog(name: string): Promise<Page> {
      const page = await open({ host, clock: Date }, `#/pipelines?find=${name}`);
      await press(page, 'Run…');
      return page;
    }

    test(
      'what is typed in the Run dialog reaches the job as it was typed',
      async () => {
        const page = await openRunDialog('Typed');
        for (const [name, [, text]] of Object.entries(TYPED))
          await page.getByRole('textbox', { name, exact: true }).fill(text);
        await page.getByLabel('Pass an empty string').check();
        expect(await waitForEnd(await confirmRun(page))).toMatchObject({ status: 'Succeeded' });
        await waitForLog(page, 'arguments');
        const [, printed] = /^arguments (.*)/m.exec((await page.getByLabel('Log text').textContent())!)!;
        expect(JSON.parse(printed)).toEqual(Object.values(TYPED).map(([, text]) => text));
      },
      TIMEOUT_MS,
    );

    test(
      "a running job's log grows on the page, and Cancel kills it in YARN",
      async () => {
        const page = await openRunDialog('Endless');
        const runId = await confirmRun(page);
        await waitForLog(page, 'first line');
        await putBlob('go-on', 'x');
        await waitForLog(page, 'second line');
        const log = await page.getByLabel('Log text').textContent();
        expect(log!.match(/\w+ line$/gm)).toEqual(['first line', 'second line']);

        for (const button of ['Cancel…', 'Cancel the run']) await press(page, button);
        const { status, attempts } = await waitForEnd(runId);
        const reply = await fetch(`${real.yarnUrl}/ws/v1/cluster/apps/${attempts[0].applicationId}`);
        expect([status, ((await reply.json()) as any).app.state]).toEqual(['Cancelled', 'KILLED']);
        await page.getByRole('button', { name: 'Rerun…' }).waitFor();
        await see(page, /^Cancelled$/);
      },
      TIMEOUT_MS,
    );

    test(
      'a password that an edit leaves alone still logs in, and one typed over it is refused',
      async () => {
        async function editAndRun(old: string, text: string) {
          const page = await open({ host, clock: Date }, '#/author?file=Cluster.json');
          const editor = page.getByLabel('Text of Cluster.json');
          const shown = await editor.inputValue();
          expect(shown).not.toContain(real.login.password);
          await editor.fill(shown.replace(old, text));
          for (const button of ['Deploy…', 'Deploy now']) await press(page, button);
          await see(page, /Version \S+ is deployed/);
          return waitForEnd(await confirmRun(await openRunDialog('Plain')));
        }
        expect(await editAndRun('"userName"', '"maxConcurrentJobs": 2, "userName"')).toMatchObject({
          status: 'Succeeded',
        });
        expect(await editAndRun('<secret:Cluster.password>', 'wrong-Passw0rd')).toMatchObject({
          status: 'Failed',
          error: { message: expect.stringContaining('401') },
        });
      },
      TIMEOUT_MS,
    );
  });
});
