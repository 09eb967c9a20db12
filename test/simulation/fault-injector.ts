/** Chooses the faults. Each seed uses only some kinds, since all at once would hide one another. */
import type { BatchRequest, JobScript } from '../../src/local/simulator/types';
import { DAY_MS, HOUR_MS, MINUTE_MS, SECOND_MS } from '../../src/model/time';
import { STORAGE_KEY } from '../support/definitions';
import { TIMED_PREFIX } from './nested/program';
import { type Plan, TIMED_ACTIVITIES } from './plan';
import type { Random } from './random';
import type { InvariantChecker } from './invariant-checker';
import type { Call, CallFault } from './calls';
import type { SimulatedSystem } from './simulated-system';

type Rates = Partial<Record<Call['kind'], number>>;

const ANY_CALL: Rates = {
  read: 0.0007,
  write: 0.006,
  submit: 0.08,
  cluster: 0.003,
  wake: 0.004,
  durable: 0.003,
};
const STORAGE: Rates = { read: 0.005, write: 0.025, durable: 0.02, wake: 0.02 };
const REQUESTS: Rates = { submit: 0.1, cluster: 0.03 };
const BAD_GATEWAY = { reply: { status: 502, body: '<html><title>502.3 Bad Gateway</title></html>' } };

const seconds = (random: Random, low: number, high: number) =>
  random.between(low * SECOND_MS, high * SECOND_MS);
const downMs = (random: Random) => seconds(random, 1, random.pick([20, 20, 20, 200, 900, 6000]));
const stallMs = (random: Random) => seconds(random, 1, random.pick([5, 60, 60, 900]));
const livyRefuses = (body: string) => ({ cluster: { reply: { status: 400, body: JSON.stringify(body) } } });

/** How often each affects a call of each kind, and what it does. */
const CALL_FAULTS: Record<string, [Rates, (random: Random) => Omit<CallFault, 'name'>]> = {
  'crash before a call': [ANY_CALL, (random) => ({ crash: 'before', downMs: downMs(random) })],
  'crash after a call': [ANY_CALL, (random) => ({ crash: 'after', downMs: downMs(random) })],
  'stall before a call': [ANY_CALL, (random) => ({ stall: 'before', stallMs: stallMs(random) })],
  'stall after a call': [ANY_CALL, (random) => ({ stall: 'after', stallMs: stallMs(random) })],
  'storage fails': [STORAGE, () => ({ effect: false, answer: 'error' })],
  'storage reply lost': [STORAGE, () => ({ answer: 'error' })],
  'ETag conflict': [{ write: 0.1 }, () => ({ effect: false, answer: 'conflict' })],
  'write conflicts with itself': [{ write: 0.1 }, () => ({ answer: 'conflict' })],
  'event lost': [{ wake: 0.5 }, () => ({ effect: false, answer: 'success' })],
  'event repeated': [{ wake: 0.5 }, (random) => ({ repeatAfterMs: random.pick([0, 30, 5000, 90_000]) })],
  'orchestration is started twice': [
    { durable: 0.2 },
    (random) => ({ startAgainAfterMs: seconds(random, 0, 1) }),
  ],
  'cluster reply lost': [REQUESTS, () => ({ cluster: 'loseReply' })],
  '502 before the effect': [REQUESTS, () => ({ cluster: BAD_GATEWAY })],
  '502 after the effect': [REQUESTS, () => ({ cluster: 'gatewayTimeout' })],
  'connection refused': [REQUESTS, () => ({ cluster: 'refuseConnection' })],
  'too many sessions': [{ submit: 0.1 }, () => livyRefuses('Rejected, too many sessions are being created!')],
  'POST lands late': [{ submit: 0.1 }, (random) => ({ cluster: { delayEffectMs: seconds(random, 1, 150) } })],
  'POST lands after the quiet period': [
    { submit: 0.05 },
    (random) => ({ cluster: { delayEffectMs: seconds(random, 600, 1100) } }),
  ],
};

const DUPLICATE_EXECUTIONS: Record<string, (random: Random) => number> = {
  'activity runs twice at once': (random) => random.between(0, 40),
  'activity runs again later': (random) => seconds(random, 1, random.pick([10, 1200])),
};

/** How often each affects a queue message, and the delay of each copy. Late ones are overtaken by others. */
const DELIVERIES: Record<string, [number, (random: Random) => number[]]> = {
  'message is delivered twice': [0.05, (random) => [0, seconds(random, 0, random.pick([0, 2, 60, 600]))]],
  'message is late': [0.05, (random) => [seconds(random, 1, random.pick([10, 60]))]],
  'queue is polled slowly': [0.5, (random) => [seconds(random, 0, 2)]],
};

const EVENTS: Record<string, (injector: FaultInjector) => unknown> = {
  'Livy restarts': ({ system, plan, checker }) => {
    if (!plan.recovery) checker.noteForgotten(system.cluster.batches(), 'restart');
    system.cluster.restartLivy();
    if (system.random.chance(0.5)) system.cluster.startForeignJob({ launchMs: 9000, runMs: 5 * MINUTE_MS });
    return true;
  },
  'Livy expires a batch': ({ system, checker }) => {
    const batch = system.random.pick(system.cluster.batches());
    if (batch) checker.noteForgotten([batch], 'expiry');
    return batch && system.cluster.expire(batch.id);
  },
  'false dead': ({ system, checker }) => {
    const batch = system.random.pick(
      system.cluster.batches().filter(({ state }) => /starting|running/.test(state)),
    );
    if (batch) checker.noteForgotten([batch], 'false dead');
    return batch && system.cluster.falseDead(batch.id);
  },
  'job killed in YARN': ({ system }) => {
    const job = system.random.pick(system.cluster.liveJobs().filter(({ foreign }) => !foreign));
    return job?.applicationId && system.cluster.killInYarn(job.applicationId);
  },
  'cluster outage': (injector) =>
    injector.beginOutage(injector.system.random.pick(['/', '/batches', '/yarnui'])),
  'cluster watcher terminated': ({ system: { host } }) => {
    const watcher = host?.durable
      .listInstances({ runtimeStatus: ['Running'] })
      .find(({ name }) => name === 'clusterWatcher');
    return watcher && host!.durable.terminate(watcher.instanceId);
  },
  'orchestration terminated': ({ system: { host, random } }) => {
    const instance = random.pick(host?.durable.listInstances({ runtimeStatus: ['Running'] }) ?? []);
    return instance && host!.durable.terminate(instance.instanceId);
  },
};

const JOB_FAULTS: Record<string, (random: Random) => JobScript> = {
  'job fails': () => ({ outcome: 'fail' }),
  'launch fails': () => ({ outcome: 'launchFails' }),
  'launch is slow': (random) => ({ launchMs: seconds(random, 121, 240) }),
  'job runs long and is killed': () => ({ runMs: 100 * SECOND_MS }),
  'job hangs': () => ({ runMs: 30 * DAY_MS }),
};

/** For some attempts, one method of the job service always throws, also after the other faults have stopped. */
const DEFECTS: Record<string, string[]> = {
  'a step always fails before the claim': ['createRequest', 'checkAccess'],
  'a step always fails after the claim': ['observe'],
};

export const FAULT_KINDS = [
  CALL_FAULTS,
  DUPLICATE_EXECUTIONS,
  DELIVERIES,
  EVENTS,
  JOB_FAULTS,
  DEFECTS,
].flatMap(Object.keys);

export class FaultInjector {
  active = false;
  private readonly enabled: Set<string>;
  private outage = { path: '', until: 0 };

  constructor(
    readonly system: SimulatedSystem,
    readonly plan: Plan,
    readonly checker: InvariantChecker,
    private readonly note: (kind: string) => void,
    isPossible: (kind: string) => boolean = () => true,
  ) {
    const share = system.random.pick([0.15, 0.3, 0.6]);
    this.enabled = new Set(FAULT_KINDS.filter(() => system.random.chance(share)).filter(isPossible));
    const callFaults = this.among(CALL_FAULTS);
    system.faultFor = (call) => (this.active ? this.faultFor(call, callFaults) : undefined);
    system.duplicateDelayFor = (name) => {
      const duplicate = this.among(DUPLICATE_EXECUTIONS).find(() =>
        system.random.chance(name === 'submitJob' ? 0.5 : 0.12),
      );
      if (!this.active || !duplicate) return undefined;
      note(duplicate[0]);
      return duplicate[1](system.random);
    };
    const defects = new Map<string, string | undefined>();
    system.hasDefect = (method, attemptKey) => {
      if (!defects.has(attemptKey)) {
        const defect = this.among(DEFECTS).find(() => this.active && system.random.chance(0.15));
        if (defect) note(defect[0]);
        defects.set(attemptKey, defect && system.random.pick(defect[1]));
      }
      return defects.get(attemptKey) === method;
    };
    const deliveries = this.among(DELIVERIES);
    system.deliveryDelaysFor = () => {
      const delivery = this.active && deliveries.find(([, [rate]]) => system.random.chance(rate));
      if (!delivery) return [0];
      note(delivery[0]);
      return delivery[1][1](system.random);
    };
  }

  start() {
    this.active = true;
    const { system } = this;
    for (const [kind, happen] of this.among(EVENTS)) {
      const later = () =>
        system.timeline.after(seconds(system.random, 1, system.random.pick([10, 90, 900])), () => {
          if (!this.active) return;
          if (happen(this)) this.note(kind);
          later();
        });
      later();
    }
  }

  beginOutage(path: string) {
    const { timeline, random } = this.system;
    this.outage = { path, until: timeline.now() + seconds(random, 5, random.pick([60, 600])) };
    return true;
  }

  /** YARN is taken to remember a job for an hour after its end, and here it does no more than that. */
  forgetOldApplications() {
    const { cluster, timeline } = this.system;
    for (const { applicationId, endedAt } of cluster.jobs)
      if (applicationId && (endedAt ?? Infinity) < timeline.now() - HOUR_MS)
        cluster.forgetApplication(applicationId);
  }

  /** Every job prints its secrets. One that comes too late would run for ever unless it is killed. */
  scriptFor({ name, args = [] }: BatchRequest, password: string): JobScript {
    const { random } = this.system;
    const leak = `ValueError: ${args.join(' ')} ${password} ${STORAGE_KEY}`;
    const script: JobScript = {
      launchMs: seconds(random, 0.1, random.pick([0.3, 0.3, 20])),
      queueMs: seconds(random, 0, 0.3),
      runMs: seconds(random, 0.1, random.pick([0.5, 2, 10, 100])),
      killMs: random.pick([0, 3000, 40_000]),
      aggregationMs: random.pick([0, 0, 0, 0, 0, 0, 3000, DAY_MS]),
      stdout: `Traceback (most recent call last):\n  File "main.py", line 1, in <module>\n${leak}\n`,
      diagnostics: `java.lang.RuntimeException: ${leak}`,
    };
    if (this.checker.attempt(name!)?.outcome?.stray === 'kill') return { ...script, runMs: 30 * DAY_MS };
    const isTimed = TIMED_ACTIVITIES.includes(args[0]) || args[0].startsWith(TIMED_PREFIX);
    const fault = this.among(JOB_FAULTS).find(
      ([kind]) => (kind !== 'job hangs' || isTimed) && random.chance(0.2),
    );
    if (!this.active || !fault) return script;
    this.note(fault[0]);
    // Most jobs end too soon for a kill at a random time to meet them.
    if (fault[0] === 'job runs long and is killed')
      this.system.timeline.after(script.launchMs! + 5 * SECOND_MS, () => {
        const job = this.system.cluster.liveJobs().find((each) => each.name === name);
        if (job?.applicationId) this.system.cluster.killInYarn(job.applicationId);
      });
    return { ...script, ...fault[1](random) };
  }

  private among<T>(kinds: Record<string, T>) {
    return Object.entries(kinds).filter(([kind]) => this.enabled.has(kind));
  }

  private faultFor(call: Call, callFaults: [string, (typeof CALL_FAULTS)[string]][]): CallFault | undefined {
    const { random, timeline } = this.system;
    const isRequest = call.kind === 'submit' || call.kind === 'cluster';
    if (isRequest && timeline.now() < this.outage.until && call.label.includes(this.outage.path))
      return { name: 'cluster outage', cluster: BAD_GATEWAY };
    let draw = random.next() / (this.plan.faultFactor ?? 1);
    for (const [name, [rates, make]] of callFaults) {
      draw -= rates[call.kind] ?? 0;
      if (draw >= 0) continue;
      const callFault = { name, ...make(random) };
      if (callFault.answer === 'conflict' && !call.conditional) return undefined;
      if (callFault.startAgainAfterMs !== undefined && !call.label.startsWith('start')) return undefined;
      // Only a row that exists can have been changed by another writer.
      if (name === 'ETag conflict' && call.label.includes('create')) return undefined;
      this.note(name);
      return callFault;
    }
    return undefined;
  }
}
