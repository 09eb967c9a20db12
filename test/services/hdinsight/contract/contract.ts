import { hasEnded } from '../../../../src/services/hdinsight/batches';
import { connectCluster } from '../../../../src/services/hdinsight/client';
import type { Application, Batch, Livy, LivyRequest, Yarn } from '../../../../src/services/hdinsight/cluster';
import { findRootCause, launcherFailed } from '../../../../src/pipelines/root-cause';
import { PRINTED, readDriverLog, type Subject } from './subject';

const MAX_PAUSES = 220;
const UNKNOWN_APPLICATION = 'application_1000000000000_9999';

/**
 * What the app relies on in Livy and YARN. The tests tell one story, in order, because real jobs are slow:
 * run the whole file rather than a single test.
 */
export function clusterContract(version: '0.5' | '0.7', subject: Subject): void {
  const hasNames = version === '0.7';
  let livy: Livy;
  let yarn: Yarn;
  let talker: Application;
  let survivor: Application;

  const basic = (password = subject.login.password) =>
    `Basic ${Buffer.from(`${subject.login.userName}:${password}`).toString('base64')}`;
  const connect = (password?: string, kinds?: Map<string, 'gateway' | 'plain'>) =>
    connectCluster({
      url: subject.url,
      fetch: subject.fetch,
      authorization: async () => basic(password),
      kinds,
    });

  async function raw(
    method: string,
    path: string,
    body?: unknown,
    csrf: object = { 'x-requested-by': 'test' },
  ) {
    const response = await subject.fetch(subject.url + path, {
      method,
      headers: {
        authorization: basic(),
        accept: 'application/json',
        'content-type': 'application/json',
        ...csrf,
      },
      body: body === undefined ? undefined : JSON.stringify(body),
      redirect: 'manual',
    });
    const text = await response.text();
    return { status: response.status, body: /^[{"]/.test(text) ? JSON.parse(text) : text };
  }

  async function until<T>(look: () => Promise<T>, isDone: (seen: T) => unknown = Boolean) {
    for (let pauses = 0; ; pauses++) {
      const seen = await look();
      if (isDone(seen)) return seen as NonNullable<T>;
      if (pauses === MAX_PAUSES) throw new Error(`Gave up waiting. Last seen: ${JSON.stringify(seen)}`);
      await subject.pause();
    }
  }

  const request = (kind: 'talks' | 'waits' | 'missing', name: string, tag = name): LivyRequest => ({
    ...subject.job(kind),
    name,
    conf: { 'spark.yarn.tags': tag, 'spark.yarn.maxAppAttempts': '1', 'spark.yarn.am.waitTime': '600s' },
  });
  async function launch(...args: Parameters<typeof request>): Promise<Batch> {
    const reply = await livy.submit(request(...args), 60_000);
    if (reply.kind !== 'accepted') throw new Error(JSON.stringify(reply));
    return reply.batch;
  }
  const tagged = (tag: string) => until(async () => (await yarn.findByTag(tag))[0]);
  const batchIn = (id: number, state: string) =>
    until(
      () => livy.getBatch(id),
      (batch) => batch?.state === state,
    );
  const attached = (id: number) =>
    until(
      () => livy.getBatch(id),
      (batch) => batch?.applicationId,
    );
  const launcherHasFinished = (id: number) =>
    until(
      () => livy.readLog(id),
      (log) => log?.includes('Application report for'),
    );
  const applicationIn = (id: string, status: string) =>
    until(
      () => yarn.getApplication(id),
      (application) => application?.status === status,
    );
  const livyError = (message: string) => (hasNames ? { msg: message } : message);

  beforeAll(async () => {
    const cluster = await connect();
    livy = cluster.livy;
    yarn = cluster.yarn!;
  });

  test('it is the expected Livy, with no batches', async () => {
    expect((await raw('GET', '/livy/version')).body.version).toMatch(new RegExp(`^${version}`));
    expect(await raw('GET', '/livy/batches')).toEqual({
      status: 200,
      body: { from: 0, total: 0, sessions: [] },
    });
    await livy.probe();
  });

  test('a wrong password is refused, and launches nothing', async () => {
    await expect(connect('wrong')).rejects.toMatchObject({ kind: 'credentials' });
    const stranger = await connect('wrong', new Map([[subject.url, 'gateway']]));
    await expect(stranger.yarn!.findByTag('any')).rejects.toMatchObject({ kind: 'credentials' });
    expect((await stranger.livy.submit(request('waits', 'stranger'), 60_000)).kind).toBe('credentials');
    expect(await livy.listBatches()).toEqual([]);
  });

  test('a change without the CSRF header gets an HTML 400', async () => {
    expect(await raw('POST', '/livy/batches', request('waits', 'forged'), {})).toEqual({
      status: 400,
      body: expect.stringMatching(/^<.*Missing Required Header for CSRF protection/s),
    });
  });

  test('an unknown field gets a bare string', async () => {
    expect(await raw('POST', '/livy/batches', { ...request('waits', 'odd'), tags: [] })).toEqual({
      status: 400,
      body: expect.stringMatching(/^Unrecognized field "tags"/),
    });
  });

  test('Livy and YARN say in their own words what they do not know', async () => {
    expect(await raw('GET', '/livy/batches/7')).toEqual({
      status: 404,
      body: livyError("Session '7' not found."),
    });
    expect(await livy.getBatch(7)).toBeNull();
    expect(await livy.readLog(7)).toBeNull();
    await livy.deleteBatch(7);
    expect(await livy.findBatch('unused')).toBe(hasNames ? null : 'namesUnsupported');

    expect(await yarn.getApplication(UNKNOWN_APPLICATION)).toBeNull();
    expect(await yarn.listDrivers(UNKNOWN_APPLICATION)).toEqual([]);
    await yarn.kill(UNKNOWN_APPLICATION);
    expect((await raw('GET', '/yarnui/ws/v1/cluster/apps?applicationTags=unused')).body).toEqual({
      apps: {},
    });
    expect(await yarn.findByTag('unused')).toEqual([]);
  });

  test('the first batch is 0, and YARN leads from its tag back to that id', async () => {
    const batch = await launch('talks', 'first', 'Talker');
    expect(batch).toEqual({ id: 0, state: 'starting', applicationId: null, name: hasNames ? 'first' : null });
    talker = await tagged('Talker');
    expect(talker).toMatchObject({ status: 'waiting', batchId: 0, logsSettled: false });
    expect(talker.tags.toSorted()).toEqual([expect.stringMatching(/^livy-batch-0-[a-z0-9]{8}$/), 'talker']);
    expect((await attached(0)).applicationId).toBe(talker.id);
  });

  test(`the same name again ${hasNames ? 'is refused' : 'starts a second job'}`, async () => {
    if (hasNames) {
      expect(await livy.submit(request('waits', 'first', 'talker'), 60_000)).toEqual({
        kind: 'duplicateName',
      });
      expect(await livy.findBatch('first')).toMatchObject({ id: 0, name: 'first' });
    }
    const second = await launch('waits', hasNames ? 'second' : 'first', 'talker');
    // The refused request used up an id.
    expect(second.id).toBe(hasNames ? 2 : 1);
    const both = await until(
      () => yarn.findByTag('talker'),
      (found) => found.length > 1,
    );
    expect(both.map((application) => application.batchId)).toEqual([0, second.id]);
    survivor = both[1];
  });

  test(`a refused file ${hasNames ? 'leaves a phantom that holds its name' : 'leaves nothing to see'}`, async () => {
    const refusals = {
      'job.py': "Path 'job.py' is not absolute",
      'file:///tmp/job.py': 'Local path /tmp/job.py cannot be added',
      'wasbs:///my job.py': 'URISyntaxException',
    };
    for (const [file, message] of Object.entries(refusals)) {
      const reply = await livy.submit({ ...request('waits', 'phantom'), file }, 60_000);
      expect(reply).toEqual({ kind: 'rejected', message: expect.stringContaining(message) });
      if (hasNames) {
        const phantom = (await livy.findBatch('phantom')) as Batch;
        expect(phantom).toMatchObject({ state: 'starting', applicationId: null });
        expect((await livy.submit(request('waits', 'phantom'), 60_000)).kind).toBe('duplicateName');
        await livy.deleteBatch(phantom.id);
      }
      expect(await livy.listBatches()).toHaveLength(2);
    }
    // This one is left for the restart to find.
    expect((await livy.submit({ ...request('waits', 'left'), file: 'job.py' }, 60_000)).kind).toBe(
      'rejected',
    );
  });

  test("a running driver's output comes exactly, from YARN and not from Livy", async () => {
    await batchIn(0, 'running');
    await applicationIn(talker.id, 'running');
    const printed = await until(
      () => readDriverLog(yarn, talker.id, 'stdout'),
      (text) => text?.endsWith('end '),
    );
    expect(printed).toBe(PRINTED);
    expect(await yarn.listDrivers(talker.id)).toMatchObject([{ number: 1 }]);
    const launcherLog = (await livy.readLog(0))!;
    expect(launcherLog).toMatch(
      new RegExp(`^stdout: \n.*Submitted application ${talker.id}.*YARN Diagnostics:`, 's'),
    );
    expect(launcherLog).not.toContain('0123456789é');
    expect(launcherFailed(launcherLog)).toBe(false);
    await expectDirectLog();
  });

  async function expectDirectLog() {
    if (!subject.direct) return;
    const plain = await connectCluster({ ...subject.direct, fetch, authorization: async () => undefined });
    expect(await plain.livy.getBatch(0)).toMatchObject({ applicationId: talker.id });
    expect(await readDriverLog(plain.yarn!, talker.id, 'stdout')).toBe(PRINTED);
  }

  test('with recovery, batches outlive a restart, but their launcher output does not', async () => {
    await subject.restartLivy({ recovery: true });
    expect(await batchIn(0, 'running')).toMatchObject({
      applicationId: talker.id,
      name: hasNames ? 'first' : null,
    });
    expect(await livy.getBatch(survivor.batchId!)).toMatchObject({
      applicationId: survivor.id,
      state: 'recovering',
    });
    expect(await livy.readLog(0)).not.toContain('Submitted application');
  });

  test('refused requests that were not deleted come back from recovery as batches with no job', async () => {
    const phantoms = (await livy.listBatches()).filter(({ id }) => id !== 0 && id !== survivor.batchId);
    const phantom = { state: 'recovering', applicationId: null, name: hasNames ? 'left' : null };
    expect(phantoms).toMatchObject(Array(hasNames ? 1 : 4).fill(phantom));
  });

  test('a job succeeds, and after aggregation its output comes from the history server', async () => {
    subject.release();
    const { state } = await until(
      () => livy.getBatch(0),
      (batch) => hasEnded(batch!),
    );
    // Livy 0.5 says "dead" if it happens to ask while YARN is saving the success (LIVY-642), and logs that it did.
    const askedTooEarly = subject
      .readServerLog?.()
      .includes(`Unknown YARN state RUNNING for app ${talker.id} with final status SUCCEEDED`);
    expect(state).toBe(version === '0.5' && askedTooEarly ? 'dead' : 'success');
    expect(
      await until(
        () => yarn.getApplication(talker.id),
        (seen) => seen?.logsSettled,
      ),
    ).toMatchObject({
      status: 'succeeded',
    });
    const [driver] = await yarn.listDrivers(talker.id);
    const { hostname, pathname } = new URL(driver.logsLink);
    await until(
      () => raw('GET', `/yarnui/${hostname}${pathname}/stdout?start=0`),
      ({ status }) => status === 307,
    );
    expect(await readDriverLog(yarn, talker.id, 'stdout')).toBe(PRINTED);
    expect(await readDriverLog(yarn, talker.id, 'stderr')).toContain('SUCCEEDED');
    expect(
      await yarn.openLog({ ...driver, containerId: 'container_1_9999_01_000001', logsLink: '' }, 'stdout'),
    ).toBeNull();
    await expectDirectLog();
  });

  test('neither way to kill changes a job that has succeeded', async () => {
    await yarn.kill(talker.id);
    await livy.deleteBatch(0);
    expect(await livy.getBatch(0)).toBeNull();
    expect((await yarn.getApplication(talker.id))?.status).toBe('succeeded');
  });

  test('without recovery, Livy forgets a live job and counts from 0 again', async () => {
    await subject.restartLivy({ recovery: false });
    expect(await livy.listBatches()).toEqual([]);
    expect((await yarn.getApplication(survivor.id))?.status).toMatch(/waiting|running/);
    await yarn.kill(survivor.id);
    await applicationIn(survivor.id, 'killed');
    expect((await launch('waits', 'reused')).id).toBe(0);
    expect((await attached(0)).applicationId).not.toBe(talker.id);
  });

  test(`a kill through YARN shows in Livy as ${hasNames ? 'killed' : 'dead'}`, async () => {
    const { id } = await tagged('reused');
    // A kill before spark-submit's last look at YARN makes spark-submit fail, and then any Livy says "dead".
    await launcherHasFinished(0);
    await yarn.kill(id);
    expect((await applicationIn(id, 'killed')).diagnostics).toMatch(/killed/i);
    await batchIn(0, hasNames ? 'killed' : 'dead');
  });

  test('DELETE kills a live job', async () => {
    const { id } = await launch('waits', 'deleted');
    const { applicationId } = await attached(id);
    await livy.deleteBatch(id);
    expect(await livy.getBatch(id)).toBeNull();
    await applicationIn(applicationId!, 'killed');
  });

  test(`a launcher's failure is in the log, and the batch ${hasNames ? 'dies' : 'stays starting'}`, async () => {
    const { id } = await launch('missing', 'missing');
    const livyLog = await until(
      () => livy.readLog(id),
      (log) => launcherFailed(log!),
    );
    expect(findRootCause({ launcherLog: livyLog })).toEqual({
      code: 'LaunchFailed',
      message: expect.stringContaining('FileNotFoundException'),
    });
    for (let pauses = 0; pauses < 4; pauses++) await subject.pause();
    expect(await batchIn(id, hasNames ? 'dead' : 'starting')).toMatchObject({ applicationId: null });
    expect(await yarn.findByTag('missing')).toEqual([]);
  });
}
