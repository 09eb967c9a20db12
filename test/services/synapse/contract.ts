/** What the client must make of a workspace, be that the stand-in or recordings of a real one. */
import { readSettings } from '../../../src/functions/settings';
import type { Attempt, JobHandle } from '../../../src/model/run';
import { cancelledEnding } from '../../../src/pipelines/attempts';
import { AS_DEFINED } from '../../../src/services/destinations';
import { JOB_SERVICES } from '../../../src/services/job-services';
import { Store } from '../../../src/store/store';
import { MemoryBlobs, MemoryTables } from '../../simulation/memory-storage';

export const WORKSPACE_URL = 'https://testsynapseworkspace.dev.azuresynapse.net';
export const POOL = 'testsparkpool';

export type Situation =
  | 'a pool that is starting'
  | 'a batch that has succeeded'
  | 'a batch that has failed'
  | 'a batch that is cancelled in the queue'
  | 'a lost batch after 220 older ones'
  | 'a notebook run that is starting'
  | 'a notebook run that cannot be cancelled yet';

export interface Subject {
  fetch: typeof fetch;
  now: number;
  /** The name and the id of the batch that the situation is about. A new one has no id yet. */
  key: string;
  batchId?: number;
}

const SIZES = {
  driverMemory: '28g',
  driverCores: 4,
  executorMemory: '28g',
  executorCores: 4,
  numExecutors: 2,
};
export const BATCH = {
  file: 'abfss://jobs@account.dfs.core.windows.net/wordcount.jar',
  args: [],
  conf: {},
  ...SIZES,
};
const NOTEBOOK = {
  notebook: 'exampleNotebook',
  sparkPool: POOL,
  sessionOptions: { conf: {}, ...SIZES },
  parameters: { param1: { type: 'String', value: 'param1 value.' } },
};

function connect({ fetch, now, key, batchId }: Subject, isNotebook?: true) {
  const factory = {
    linkedServices: [
      { kind: 'synapse', name: 'Workspace', url: WORKSPACE_URL, auth: { kind: 'managedIdentity' } },
    ],
  };
  const context: any = {
    factory,
    current: { factory },
    settings: readSettings({}),
    destinations: AS_DEFINED,
    store: new Store(new MemoryTables(), new MemoryBlobs(true)),
    credential: () => ({ getToken: async () => ({ token: 'token' }) }),
    fetch,
    now: () => now,
    workspaceStates: new Map(),
  };
  const service = JOB_SERVICES.synapse(context, { linkedService: 'Workspace', pool: POOL, isNotebook });
  const request = isNotebook ? NOTEBOOK : BATCH;
  const job = { key, batchId };
  return {
    service,
    job,
    async submit() {
      const result = await service.submit({ job: { request } as any, key, files: {} });
      if (result.kind !== 'accepted') throw new Error(`It was not accepted: ${JSON.stringify(result)}`);
      return result.handle;
    },
    observe: (handle: JobHandle = {}, mustStop = false) =>
      service.observe(
        { ...job, claim: { at: now }, ...handle } as Attempt,
        {
          stopAs: mustStop ? cancelledEnding(undefined) : undefined,
        } as any,
      ),
  };
}

export function testWorkspaceContract(arrange: (situation: Situation) => Promise<Subject>) {
  test('a new batch is accepted, and has not ended while its pool starts', async () => {
    const { submit, observe } = connect(await arrange('a pool that is starting'));
    const handle = await submit();
    expect(handle).toEqual({ batchId: expect.any(Number), livyState: 'not_started' });
    expect(await observe(handle)).toEqual({ handle, isFound: true });
  });

  test('a batch that has succeeded has an application', async () => {
    const { observe } = connect(await arrange('a batch that has succeeded'));
    expect(await observe()).toMatchObject({
      ending: { status: 'Succeeded' },
      handle: { applicationId: expect.stringMatching(/^application_\d+_\d+$/) },
    });
  });

  test("a batch that has failed has Synapse's error code and the end of a log", async () => {
    const { observe, service, job } = connect(await arrange('a batch that has failed'));
    expect((await observe()).ending).toEqual({
      status: 'Failed',
      error: { code: 'JobFailed', message: expect.stringMatching(/^The job failed: LIVY_JOB_\w+: \S/) },
    });
    expect(await service.readLauncherLog(job)).toMatch(/\S/);
  });

  test('a batch that is cancelled in the queue is in state error, and counts as cancelled', async () => {
    const { submit, observe } = connect(await arrange('a batch that is cancelled in the queue'));
    const handle = await submit();
    expect((await observe(handle, true)).ending).toBeUndefined();
    expect(await observe(handle, true)).toMatchObject({
      ending: { status: 'Cancelled' },
      handle: { livyState: 'error' },
    });
  });

  test('a batch is found by its name on the last page, where its position is not its id', async () => {
    const subject = await arrange('a lost batch after 220 older ones');
    const { observe } = connect({ ...subject, batchId: undefined });
    const seen = await observe({ listPosition: { index: 220, batchId: 0, at: subject.now } });
    expect(seen).toMatchObject({ isFound: true, handle: { batchId: subject.batchId } });
    expect(subject.batchId).not.toBe(220);
  });

  test('a new notebook run is accepted under a GUID, and has not ended while it starts', async () => {
    const { submit, observe } = connect(await arrange('a notebook run that is starting'), true);
    const { notebookRunId } = await submit();
    expect(notebookRunId).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect(await observe()).toEqual({
      handle: { notebookRunId, livyState: expect.any(String) },
      isFound: true,
    });
  });

  test('a cancel that comes too early for a notebook run is no error, and no ending', async () => {
    const { submit, observe } = connect(await arrange('a notebook run that cannot be cancelled yet'), true);
    const handle = await submit();
    expect((await observe(handle, true)).ending).toBeUndefined();
  });
}
