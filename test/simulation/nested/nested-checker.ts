/** The invariant checker, with what loops, children and web calls add to it. Its runs keep their ended iterations. */
import type { JobRecord } from '../../../src/local/simulator/types';
import { type ActivityId, toActivityKey } from '../../../src/model/activity-id';
import type { Json } from '../../../src/model/json';
import type { Attempt, Run } from '../../../src/model/run';
import type { StoredValue } from '../../../src/model/run-value';
import { getRunId, InvariantChecker } from '../invariant-checker';
import { type Plan, SECRET_PREFIX } from '../plan';
import type { SimulatedSystem } from '../simulated-system';
import { toLabel } from './interpreter';
import { listNodes, type Loop, type Node, type Program } from './program';
import type { Post, WebServer } from './web-server';

export const getLabel = ({ activity, iteration }: ActivityId) => toLabel(activity, iteration);
export const getJobOrigin = ({ request }: JobRecord) => request.args![3];

export function parseOrigin(origin: string) {
  const [runId, name, iteration] = origin.split(' ');
  return { runId, name, iteration: Number(iteration), label: toLabel(name, Number(iteration)) };
}

/** Each entry once, in its latest version. */
function merge<T>(entries: T[], toKey: (entry: T) => string): T[] {
  return [...new Map(entries.map((entry) => [toKey(entry), entry])).values()];
}

export class NestedChecker extends InvariantChecker {
  private readonly places: Map<string, { node: Node; loop?: Loop }>;
  /** By path. They are kept here, since retention may remove them before the last checks. */
  private readonly valueBlobs = new Map<string, string>();

  constructor(
    system: SimulatedSystem,
    plan: Plan,
    readonly program: Program,
    readonly server: WebServer,
  ) {
    super(system, plan);
    this.places = new Map(listNodes(Object.values(program).flat()).map((each) => [each.node.name, each]));
    server.onPost = (post) => this.checkPost(post);
    server.findAttemptKey = (origin) => {
      const { runId, label } = parseOrigin(origin);
      return this.runs.get(runId)?.attempts.findLast((each) => getLabel(each) === label)?.key ?? origin;
    };
    const [checkOutput, checkBlob] = [system.onOutput, system.appBlobs.onWrite!];
    system.onOutput = (where, text) => {
      const leaks = server.callbackTokens.some((token) => text.includes(token));
      this.expect(!leaks, 5, () => `${where} holds a callback's token`);
      checkOutput(where, text);
    };
    system.appBlobs.onWrite = (blob, text) => {
      if (blob.path.startsWith('values/')) this.valueBlobs.set(blob.path, text);
      checkBlob(blob, text);
    };
  }

  readValue(stored: StoredValue): Json {
    if ('value' in stored) return stored.value;
    const text = this.valueBlobs.get(`values/${stored.blob}.json`);
    this.expect(text, 'Variables', () => `blob ${stored.blob} was never written`);
    return text ? JSON.parse(text).value.value : [];
  }

  findChildren = (runId: string, id: ActivityId) =>
    [...this.runs.values()].filter(
      ({ parent }) => parent?.runId === runId && getLabel(parent) === getLabel(id),
    );

  /** The runs of one slice do the same work, and so do the children that they wait for. */
  protected override isSameWork(job: JobRecord, other: JobRecord) {
    const [one, two] = [job, other].map((each) => parseOrigin(getJobOrigin(each)));
    return one.label === two.label && this.identifyWork(one.runId) === this.identifyWork(two.runId);
  }

  private identifyWork(runId: string): string {
    const { slice, parent } = this.runs.get(runId)!;
    if (parent?.waitsForChild) return `${this.identifyWork(parent.runId)}/${getLabel(parent)}`;
    return slice ? 'the slice' : runId;
  }

  protected override checkConcurrentJobs(job: JobRecord, live: JobRecord[]) {
    super.checkConcurrentJobs(job, live);
    const { runId, name, label } = parseOrigin(getJobOrigin(job));
    const isOwn = runId === getRunId(job) && getLabel(this.attempt(job.name!)!) === label;
    this.expect(isOwn, 'Loops', () => `${job.name} has the arguments of ${getJobOrigin(job)}`);
    this.checkCarried(job.name!, job.request.args![4]);
    const { loop } = this.places.get(name)!;
    if (!loop) return;
    const origins = [job, ...live.filter((each) => !this.isUnknown(each))]
      .map((each) => parseOrigin(getJobOrigin(each)))
      .filter((each) => each.runId === runId && this.places.get(each.name)!.loop === loop);
    this.checkBatchCount(runId, loop, new Set(origins.map(({ iteration }) => iteration)).size);
  }

  protected override checkRun(stored: Run) {
    const before = this.runs.get(stored.runId);
    const parts = [before ?? [], stored.endedIterations ?? [], stored].flat();
    const run = {
      ...stored,
      attempts: merge(
        parts.flatMap(({ attempts }) => attempts),
        ({ key }) => key,
      ),
      records: merge(
        parts.flatMap(({ records = [] }) => records),
        toActivityKey,
      ),
    };
    super.checkRun(run);
    const { runId, parent } = run;
    if (parent && !before) {
      const { length } = this.findChildren(parent.runId, parent);
      this.expect(length === 1, 2, () => `${getLabel(parent)} of ${parent.runId} has ${length} child runs`);
    }
    for (const { activity, loop, outcome } of stored.records ?? []) {
      if (!loop) continue;
      const { node } = this.places.get(activity)!;
      this.checkBatchCount(runId, node as Loop, loop.open.length);
      if (outcome)
        this.checkEnded(
          activity,
          run.attempts.filter((each) => this.places.get(each.activity)!.loop === node),
        );
    }
    if (run.result) this.checkEnded(runId, run.attempts);
    if (before) this.checkNothingBeginsAfterStop(before, stored);
  }

  protected override checkOutcome(attempt: Attempt, run: Run) {
    const { key, kind, activity } = attempt;
    if (!kind) return super.checkOutcome(attempt, run);
    const said = attempt.outcome!.error?.code ?? 'Succeeded';
    const { node } = this.places.get(activity)!;
    this.system.trace(() => `OUTCOME ${key} is recorded as ${said}`);
    this.expect(said !== 'Cancelled' || run.cancel || attempt.cancel, 4, () => `nobody cancelled ${key}`);
    if (node.kind === 'post' && said === 'Succeeded') {
      const post = this.server.posts.find(({ attemptKey }) => attemptKey === key);
      this.expect(post?.hasReportedSuccess, 2, () => `${key} succeeded, which the server never said`);
    }
    if (node.kind !== 'execute' || said === 'OutcomeUnknown') return;
    const [child] = this.findChildren(run.runId, attempt);
    const status = child ? (child.result?.status ?? 'alive') : 'absent';
    const mismatch = () => `${key} is recorded as ${said}, and its child is ${status}`;
    if (!node.waits) return this.expect((said === 'Succeeded') === (child !== undefined), 2, mismatch);
    this.expect(status !== 'alive', 4, mismatch);
    this.expect((said === 'Succeeded') === (status === 'Succeeded'), 2, mismatch);
    // A failure could be handled, and the work repeated.
    this.expect(child?.result?.error?.code !== 'OutcomeUnknown', 2, mismatch);
  }

  private checkPost({ origin, attemptKey, carried }: Post) {
    const { posts } = this.server;
    const isRepeated = posts.filter((each) => each.attemptKey === attemptKey).length > 1;
    this.expect(!isRepeated, 2, () => `${attemptKey} sent a second POST`);
    const { retry } = this.places.get(parseOrigin(origin).name)!.node as Extract<Node, { kind: 'post' }>;
    const { length } = posts.filter((each) => each.origin === origin);
    this.expect(length <= retry + 1, 2, () => `${origin} sent ${length} POSTs, with ${retry} retries`);
    this.checkCarried(attemptKey, carried);
  }

  private checkCarried(key: string, carried: string) {
    this.expect(
      carried.startsWith(SECRET_PREFIX),
      'Secrets',
      () => `${key} sent "${carried}" for its secret`,
    );
  }

  private checkBatchCount(runId: string, loop: Loop, count: number) {
    const limit = loop.kind === 'forEach' ? loop.batchCount : 1;
    this.expect(count <= limit, 'Loops', () => `${loop.name} of ${runId} runs ${count} iterations at once`);
  }

  private checkEnded(what: string, attempts: Attempt[]) {
    const open = attempts.find(({ outcome }) => !outcome);
    this.expect(!open, 4, () => `${what} has ended before ${open!.key}`);
  }

  private checkNothingBeginsAfterStop(before: Run, stored: Run) {
    const timedOut = before.records?.filter(({ cancel }) => cancel).map(({ activity }) => activity) ?? [];
    for (const { key, activity, claim } of stored.attempts) {
      if (!claim || !(before.cancel || timedOut.includes(this.places.get(activity)!.loop?.name ?? '')))
        continue;
      const earlier = before.attempts.find((each) => each.key === key);
      this.expect(earlier?.claim?.nonce === claim.nonce, 4, () => `${key} is claimed after it was stopped`);
    }
  }
}
