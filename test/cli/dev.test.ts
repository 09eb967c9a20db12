import { chmodSync, cpSync, existsSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { hostEnvironment } from '../../src/local/dev/app-settings';
import { backOffMs } from '../../src/local/dev/host-supervisor';
import { listenOnLoopback } from '../../src/local/ports';
import { listProcesses } from '../../src/local/processes';
import { waitUntil } from '../../src/local/wait';
import { factory as onDemandFactory } from '../services/hdinsight/on-demand/support';
import {
  waitForAddresses,
  cli,
  type CliProcess,
  definitionFiles,
  example,
  ROOT,
  useWorkspace,
  writeFiles,
} from '../support/cli';
import { simpleFactory } from '../support/definitions';
import { tumbling } from '../support/v2-definitions';
import { blobsBelow } from '../support/walkthrough';

const workspace = useWorkspace();
const SIMULATED = ['--cluster', 'simulated'];
const env = { SPARKSLICE_POLL_SECONDS: '0.1' };

const listChildren = ({ child }: CliProcess) =>
  listProcesses().filter(({ parentPid }) => parentPid === child.pid);
const alive = (processes: { pid: number }[]) =>
  listProcesses().filter(({ pid }) => processes.some((each) => each.pid === pid));

describe('before starting anything slow, dev refuses', () => {
  async function expectRefusal(args: string[], status: number, message: string, more = {}) {
    const data = join(workspace.folder(), 'data');
    const dev = await workspace.startDev(['--data', data, ...SIMULATED, ...args], { env: more }).ended;
    expect(dev).toMatchObject({ status, stderr: expect.stringContaining(message) });
    expect(existsSync(data)).toBe(false);
  }

  it('a busy port', async () => {
    const server = createServer();
    const port = await listenOnLoopback(server, 0);
    await expectRefusal(
      [example('walkthrough'), '--port', String(port)],
      2,
      `Port ${port} is in use`,
    ).finally(() => server.close());
  });

  it('a broken definition, even if it is the only one', () =>
    expectRefusal([workspace.folder({ 'p.json': '{"name": "P", "properties": {' })], 1, 'p.json:1:'));

  it('a bad setting', () =>
    expectRefusal([example('walkthrough')], 2, 'SPARKSLICE_POLL_SECONDS must be', {
      SPARKSLICE_POLL_SECONDS: 'often',
    }));

  it('--host func without Core Tools', () =>
    expectRefusal([example('walkthrough'), '--host', 'func'], 2, 'azure-functions-core-tools', {
      PATH: workspace.folder(),
    }));
});

describe('restarts with the same data folder', () => {
  const folder = workspace.folder({
    ...definitionFiles(simpleFactory()),
    'storage/jobs/app/main.py': '',
    'storage/jobs/app/jars/old.jar': '',
  });
  const data = join(folder, 'state');
  const start = (...args: string[]) =>
    workspace.startDev(['--data', data, ...SIMULATED, ...args], { cwd: folder, env });
  let dev: CliProcess;
  let first: { url: string; connectionString: string };

  it('runs the slice once although the host is killed', async () => {
    dev = start();
    first = await waitForAddresses(dev);
    await dev.printed(/as batch 0|Ready after/);
    process.kill(Number(readFileSync(join(data, 'host.pid'), 'utf8')), 'SIGKILL');
    await dev.printed(/The host was ended by SIGKILL\. Starting it again/);
    await dev.printed(/Nothing is running or due/);
    expect(dev.stdout).toContain('It runs no job');
    expect(dev.stdout).toMatch(/Ready after[^]*nothing was run/);
    const following = await cli(['runs', '--url', first.url, '--json']);
    expect(following.json.items).toMatchObject([{ status: 'Succeeded', attempts: [{ batchId: 0 }] }]);
  });

  it('refuses a second dev', async () => {
    expect(await start().ended).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(`in use by process ${dev.child.pid}`),
    });
  });

  it('stops all that it started on Ctrl-C', async () => {
    const children = listChildren(dev);
    expect(children).toHaveLength(2);
    expect(await dev.stop('SIGINT')).toMatchObject({ status: 0 });
    expect(alive(children)).toEqual([]);
    expect(existsSync(join(data, 'host.pid'))).toBe(false);
  });

  it('shows the earlier result, and removes a job file that was deleted', async () => {
    rmSync(join(folder, 'storage/jobs/app/jars'), { recursive: true });
    dev = start();
    const { connectionString } = await waitForAddresses(dev);
    await dev.printed(/Nothing is running or due/);
    expect(dev.stdout).toMatch(/Ready Out \S+, from a run at[^]*nothing was run/);
    expect(dev.stderr).not.toContain('warning');
    expect(await blobsBelow(connectionString, 'jobs/app')).toEqual({ 'main.py': '' });
  });

  it('stops when storage dies', async () => {
    const children = listChildren(dev);
    process.kill(
      children.find(({ commandLine }) => commandLine.includes('sparkslice-azurite'))!.pid,
      'SIGKILL',
    );
    expect(await dev.ended).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('Storage (Azurite) has ended'),
    });
    expect(alive(children)).toEqual([]);
  });

  it('then warns, runs another factory, and summarises its failure', async () => {
    const set = ['--set', 'CheckPipeline.CheckReadings.entryFilePath=Check.py'];
    const { status, json, stderr } = await start(example('failing-job'), ...set, '--until-idle', '--json')
      .ended;
    expect(stderr).toContain('A job may repeat');
    expect(status).toBe(1);
    expect(json).toMatchObject({
      failedSlices: 1,
      slices: [{ schedule: 'CheckedReadings', state: 'Failed' }],
      runs: [{ error: { code: 'EntryFileNotFound' } }],
    });
  });
});

describe("the simulator's rules", () => {
  const folder = workspace.folder({
    ...definitionFiles(simpleFactory()),
    'storage/jobs/app/main.py': '',
    'simulator.jsonc': '[{"match": "main.py", "outcome": "failed"}]',
  });
  const setRule = (rule: object) => writeFiles(folder, { 'simulator.jsonc': JSON.stringify([rule]) });
  let dev: CliProcess;
  let url: string;
  const ask = (...args: string[]) => cli([...args, '--url', url]);
  const rerun = (...args: string[]) => ask('rerun', 'Out', ...args);

  it('are mentioned at startup, and an error in them fails the job but not dev', async () => {
    dev = workspace.startDev([folder, ...SIMULATED], { env });
    ({ url } = await waitForAddresses(dev));
    await dev.printed(/Nothing is running or due/);
    expect(dev.stdout).toContain(`unless a rule in ${join(folder, 'simulator.jsonc')}`);
    expect(dev.stderr).toMatch(
      /simulator\.jsonc:1:\d+ error: "outcome" is "failed"\. Write "succeed" or "fail"/,
    );
    expect(dev.stdout).toMatch(/Simulated failure: simulator\.jsonc has an error[^]*Rerun: /);
  });

  it('are not read as a definition', async () => {
    expect((await cli(['validate', folder, '--json'])).json.diagnostics).toEqual([]);
    expect(await ask('deploy', folder)).toMatchObject({ status: 0 });
    expect(await (await fetch(`${url}/api/definitions`)).text()).not.toContain('simulator');
  });

  it('fail a job, and say so', async () => {
    setRule({ match: 'Job@2026-01-01', outcome: 'fail', output: 'no readings' });
    expect(await rerun('--wait')).toMatchObject({ status: 1 });
    const [, runId] = await dev.printed(/Simulated failure: rule 1 of simulator\.jsonc.*\n.*logs (\S+)/);
    expect((await ask('logs', runId)).stdout).toContain('[simulated] no readings');
  });

  it('keep a job running until it is cancelled', async () => {
    setRule({ seconds: 3600 });
    await rerun();
    await dev.printed(/running as application_\d+_0003/);
    await ask('cancel', 'Out', '--from', '2026-01-01', '--wait');
    await dev.printed(/Cancelled after/);
  });

  it('let the slice be fixed', async () => {
    rmSync(join(folder, 'simulator.jsonc'));
    expect(await rerun('--wait')).toMatchObject({ status: 0 });
    await dev.printed(/Ready after/);
    await dev.stop();
  });
});

describe('dev reports', () => {
  const failing = (definitions: object[]) =>
    workspace.folder({
      ...definitionFiles(definitions),
      'storage/jobs/app/main.py': '',
      'simulator.jsonc': '[{"outcome": "fail", "seconds": 0}]',
    });
  const retried = (intervalInSeconds: number) => [
    ...onDemandFactory({ timeToLive: '00:00:00' }),
    tumbling('T', 'P', { endTime: '2026-01-01T01:00:00Z', retryPolicy: { count: 1, intervalInSeconds } }),
  ];

  it("a cluster's creation and deletion, and when a slice is retried", async () => {
    const dev = workspace.startDev([failing(retried(3600)), ...SIMULATED], { env });
    const [, at] = await dev.printed(
      /Failed after.*\n.*\n +The slice will be tried again at (\S+)\.\n +Log:/,
    );
    expect(Math.round((Date.parse(at) - Date.now()) / 600_000)).toBe(6);
    await dev.printed(/Deleting on-demand cluster \S+: it has been idle for its timeToLive of 0 s\./);
    await dev.stop();
    expect(dev.stdout.match(/Creating on-demand|is ready|Deleting on-demand/g)).toEqual([
      'Creating on-demand',
      'is ready',
      'Deleting on-demand',
    ]);
    expect(dev.stdout).not.toContain('Rerun:');
    expect(dev.stdout).not.toContain('Nothing is scheduled');
  });

  it('how to run a pipeline where nothing is scheduled', async () => {
    const args = [failing(onDemandFactory()), ...SIMULATED, '--until-idle'];
    expect(await workspace.startDev(args).ended).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(
        /Nothing is scheduled\. Leave out --until-idle.*sparkslice run <pipeline>/,
      ),
    });
  });

  it('how to rerun only after the last try, and an alert that is not delivered', async () => {
    const webhook = createServer((socket) =>
      socket.once('data', () => socket.end('HTTP/1.1 503 Down\r\n\r\n')),
    );
    const address = `http://127.0.0.1:${await listenOnLoopback(webhook, 0)}/secret-path`;
    webhook.unref();
    const data = workspace.folder();
    const args = [failing(retried(0)), ...SIMULATED, '--data', data];
    const first = await workspace.startDev([...args, '--until-idle'], {
      env: { ...env, SPARKSLICE_ALERT_WEBHOOK_URL: address },
    }).ended;
    expect(first.stdout.match(/Failed after|The slice .* again|Rerun:/g)).toEqual([
      'Failed after',
      expect.stringContaining('again'),
      'Failed after',
      'Rerun:',
    ]);

    // Alerts are sent when the watchdog timer fires, and a missed tick runs at startup.
    const timers = join(data, 'host', 'timers.json');
    writeFileSync(timers, readFileSync(timers, 'utf8').replace(/"nextAt":\d+/, '"nextAt":0'));
    const warning =
      /warning: Alert for T, try 1: An alert will be sent to the webhook again: it answered 503\./;
    const dev = warning.test(first.stderr)
      ? first
      : workspace.startDev(args, { env: { ...env, SPARKSLICE_ALERT_WEBHOOK_URL: address } });
    await dev.printed(warning);
    await dev.stop();
    webhook.close();
    expect(dev.stdout + dev.stderr).not.toContain('secret-path');
  });
});

it('stops on SIGTERM while it is still starting', async () => {
  const dev = workspace.startDev([example('walkthrough'), ...SIMULATED]);
  await waitUntil(() => listChildren(dev).length > 0, 60_000);
  const children = listChildren(dev);
  expect(await dev.stop('SIGTERM')).toMatchObject({ status: 0 });
  expect(children.length).toBeGreaterThan(0);
  expect(alive(children)).toEqual([]);
});

it('starts an empty app from an installed package, on a stand-in for Core Tools, and leaves nothing when killed', async () => {
  const installed = workspace.folder();
  for (const name of ['bin', 'dist', 'host.json', 'package.json'])
    cpSync(join(ROOT, name), join(installed, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(installed, 'node_modules'));
  // Like Core Tools, it serves the app in its working folder from a child process, and ignores its parent.
  const tools = workspace.folder({
    func: `#!/bin/sh\n[ "$1 $2" = "start --port" ] || exit 9\n"${process.execPath}" dist/host.js --app . --data hub --port "$3" &\nwait\n`,
  });
  chmodSync(join(tools, 'func'), 0o755);

  const dev = workspace.startDev([...SIMULATED, '--host', 'func', '--json'], {
    cwd: workspace.folder({ 'package.json': '{"name": "other"}' }),
    bin: join(installed, 'bin/sparkslice.js'),
    env: { PATH: tools + delimiter + process.env.PATH },
  });
  await dev.printed(/has no definitions, so the app is empty[^]*Nothing is running or due/);
  expect((await cli(['status', '--url', dev.json.url])).stdout).toContain('Nothing is deployed');
  expect(dev.stdout + dev.stderr).not.toContain('Nothing is scheduled');
  expect(existsSync(join(installed, 'hub'))).toBe(true);

  const children = listChildren(dev);
  const family = listProcesses().filter(({ groupId }) => children.some(({ pid }) => pid === groupId));
  expect(family.length).toBeGreaterThan(children.length);
  await dev.stop('SIGKILL');
  await waitUntil(() => alive(family).length === 0, 60_000);
  expect(alive(family)).toEqual([]);
});

describe("the host's settings", () => {
  const endpoints = { appUrl: 'app', storageConnectionString: 'azurite', azureUrl: 'azure' };
  const user = {
    SPARKSLICE_QUIET_PERIOD_SECONDS: '5',
    SPARKSLICE_REDIRECT_YARN: 'real',
    SPARKSLICE_REDIRECT_CLUSTER: 'real',
    SPARKSLICE_REDIRECT_CLUSTER_LOGIN: 'real',
    SPARKSLICE_REDIRECT_STORAGE: 'real',
    SPARKSLICE_REDIRECT_AZURE: 'real',
    SPARKSLICE_KEY: 'real',
    AzureWebJobsStorage: 'real',
    AzureWebJobsStorage__accountName: 'real',
    DEV_HOST_MASTER_KEY: 'real',
  };

  it("keep the user's own, but none that points to a real service", () => {
    const settings = hostEnvironment(
      user,
      { ...endpoints, cluster: { url: 'local', login: { userName: 'u', password: 'p' } } },
      {},
    );
    expect(Object.values(settings)).not.toContain('real');
    expect(settings).toMatchObject({
      SPARKSLICE_QUIET_PERIOD_SECONDS: '5',
      SPARKSLICE_POLL_SECONDS: '2',
      SPARKSLICE_REDIRECT_CLUSTER_LOGIN: 'u:p',
      SPARKSLICE_PUBLIC_URL: 'app',
    });
  });

  it("leave the login to the linked service, and YARN to the user, for the user's own Livy", () => {
    expect(hostEnvironment(user, { ...endpoints, cluster: { url: 'livy' } }, {})).toMatchObject({
      SPARKSLICE_REDIRECT_CLUSTER: 'livy',
      SPARKSLICE_REDIRECT_CLUSTER_LOGIN: '',
      SPARKSLICE_REDIRECT_YARN: 'real',
    });
  });
});

it('backs off when the host keeps crashing, up to 30 s', () => {
  expect([0, 1, 2, 3, 4, 50].map(backOffMs)).toEqual([0, 0, 1000, 2000, 4000, 30_000]);
});
