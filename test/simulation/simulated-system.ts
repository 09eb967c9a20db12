/** The real app on the development host's engine, with everything around it in memory and in virtual time. */
import { createOrchestrator } from 'durable-functions/lib/src/util/testingUtils';
import { LRUCache } from 'lru-cache';
import { activities } from '../../src/functions/activities';
import { orchestrators } from '../../src/functions/orchestrators';
import { readSettings } from '../../src/functions/settings';
import { chooseServices } from '../../src/functions/stand-ins';
import { hostSchema } from '../../src/local/host/app-config';
import { DurableEngine } from '../../src/local/host/durable/engine';
import { MemoryInstanceStore, type Message } from '../../src/local/host/durable/instance-store';
import { SimulatedCluster } from '../../src/local/simulator';
import type { Fault, SimulatorOptions } from '../../src/local/simulator/types';
import { MINUTE_MS, toIso } from '../../src/model/time';
import {
  type AppContext,
  type JobServiceTable,
  maskError,
  type Platform,
} from '../../src/services/app-context';
import { JOB_SERVICES } from '../../src/services/job-services';
import { StorageError } from '../../src/store/storage-error';
import { Store } from '../../src/store/store';
import { runWatchdog } from '../../src/watchdog';
import type { Call, CallFault, Execution, Host } from './calls';
import { durableClient } from './durable-client';
import { type Gate, MemoryBlobs, MemoryTables } from './memory-storage';
import { Random } from './random';
import { Timeline } from './timeline';
import hostJson from '../../host.json';

const WATCHDOG_INTERVAL_MS = 2 * MINUTE_MS;
const HOST_CONFIG = hostSchema.parse(hostJson);

export interface SimulatedSystemOptions {
  now: number;
  seed?: number;
  settings?: Record<string, string>;
  cluster?: Omit<SimulatorOptions, 'now'>;
  trace?: (line: string) => void;
}

export class SimulatedSystem {
  readonly timeline: Timeline;
  readonly random: Random;
  readonly cluster: SimulatedCluster;
  readonly tables = new MemoryTables((...call) => this.storageGate(...call));
  readonly appBlobs = new MemoryBlobs(true, (...call) => this.storageGate(...call));
  readonly jobBlobs = new MemoryBlobs(false, (...call) => this.storageGate(...call));
  readonly instances = new MemoryInstanceStore();
  readonly counts = { executions: 0, tableCalls: 0, longestHistory: 0, stalledMs: 0 };
  /** Instances that are beyond saving, so that the engine's complaints about them are no news. */
  readonly orphaned = new Set<string | undefined>();
  readonly startedTwice = new Set<string>();
  /** Undefined while it is down. */
  host: Host | undefined;
  current!: Execution;

  faultFor: (call: Call) => CallFault | undefined = () => undefined;
  /** After how long an activity function is run a second time, if it is. */
  duplicateDelayFor: (name: string) => number | undefined = () => undefined;
  /** The extra delay of each copy of a queue message. */
  deliveryDelaysFor: (message: Message) => number[] = () => [0];
  /** Sees each activity function as it is called. */
  onActivity: (name: string, input: any) => void = () => undefined;
  /** Whether this method of the job service throws an unexpected error for this attempt, as a defect would. */
  hasDefect: (method: string, attemptKey: string) => boolean = () => false;
  /** Sees all text that could be read by someone who may not know a secret. */
  onOutput: (where: string, text: string) => void = () => undefined;
  onError: (message: string) => void = () => undefined;
  /** Sees each submission, with the status that it got, if any. */
  onPost: (name: string, status?: number, fault?: Fault) => void = () => undefined;

  tokenFor = async (scope: string) => `token for ${scope}`;
  /** Answers the calls of web activities. */
  sendWebRequest: Platform['sendWebRequest'] = async ({ url }) => ({
    kind: 'failure',
    cause: 'network',
    message: `The call to ${url.host} failed: its name was not found (ENOTFOUND).`,
    mayHaveArrived: false,
  });
  /** Delivers a request. */
  send = async (url: string, init: RequestInit, fault?: Fault) => {
    this.cluster.intercept = () => fault;
    let status: number | undefined;
    try {
      const response = await this.cluster.fetch(url, init);
      status = response.status;
      return response;
    } finally {
      if (init.method === 'POST') this.onPost(JSON.parse(init.body as string).name, status, fault);
    }
  };

  private lastId = 0;

  constructor(private readonly options: SimulatedSystemOptions) {
    this.timeline = new Timeline(options.now);
    this.random = new Random(options.seed ?? 0);
    this.cluster = new SimulatedCluster({ ...options.cluster, now: this.timeline.now });
    this.jobBlobs.place({ container: 'jobs', path: 'app/main.py' }, 'print(1)');
    this.startHost();
    const tick = () => {
      this.timeline.after(WATCHDOG_INTERVAL_MS, tick);
      if (this.host) this.invoke('watchdog', runWatchdog).catch((error) => this.onError(error.message));
    };
    this.timeline.after(WATCHDOG_INTERVAL_MS - (options.now % WATCHDOG_INTERVAL_MS), tick);
  }

  trace(line: () => string) {
    this.options.trace?.(`${toIso(this.timeline.now()).slice(11, -1).padEnd(12)} ${line()}`);
  }

  /** Lets time pass, with the app's own deadlines on the virtual clock too. */
  async run(limitMs: number, condition?: () => unknown): Promise<boolean> {
    const { setTimeout, clearTimeout } = globalThis;
    Object.assign(globalThis, {
      setTimeout: (fire: () => void, delayMs: number) => this.resumeAfter(this.current, delayMs, fire),
      clearTimeout: (cancel?: () => void) => cancel?.(),
    });
    return this.timeline
      .run(limitMs, condition)
      .finally(() => Object.assign(globalThis, { setTimeout, clearTimeout }));
  }

  /** Runs a function of the app. Where the host dies first, this never answers. */
  async invoke<T>(name: string, work: (context: AppContext) => Promise<T>): Promise<T> {
    const host = this.host!;
    const execution = { name, id: ++this.counts.executions, startedAt: this.timeline.now(), host };
    await this.pause(execution, this.latencyMs());
    const log: AppContext['log'] = (level, message, fields) => {
      this.onOutput('a log', JSON.stringify({ message, ...fields }));
      if (level === 'error' && /^(The watchdog|A step failed)/.test(message)) this.onError(message);
      this.trace(() => `${name}#${execution.id} logs: ${message}`);
    };
    const store = this.seenBy(execution, host.stores[Math.floor(execution.id / 3) % host.stores.length]);
    return work({ ...host.platform, store, orchestrations: durableClient(this, host.durable), log });
  }

  /** Runs a function of the app, and lets time pass until it has answered. */
  async perform<T>(work: (context: AppContext) => Promise<T>): Promise<T> {
    let done = false;
    const result = this.invoke('operator', work).finally(() => (done = true));
    result.catch(() => undefined);
    if (!(await this.run(30 * MINUTE_MS, () => done))) throw new Error('An operation never answered.');
    return result;
  }

  crash(downMs: number) {
    this.host?.durable.stop();
    if (this.host) this.timeline.after(downMs, () => this.startHost());
    this.host = undefined;
  }

  private startHost() {
    this.trace(() => 'the host starts');
    const environment = this.options.settings ?? {};
    const platform: Platform = {
      settings: readSettings(environment),
      destinations: chooseServices(readSettings(environment).standIns, fetch).destinations,
      environment,
      store: new Store(this.tables, this.appBlobs),
      now: this.timeline.now,
      sleep: (durationMs) => this.pause(this.current, durationMs),
      newId: () => this.newId(),
      fetch: (input, init) => this.fetch(String(input), init ?? {}),
      sendWebRequest: (request, log) => this.sendWebRequest(request, log),
      openBlobs: () => this.jobBlobs,
      credential: () => ({
        getToken: async (scope) => ({
          token: await this.tokenFor(String(scope)),
          expiresOnTimestamp: Infinity,
        }),
      }),
      jobServices: {
        cluster: this.withDefects('cluster'),
        onDemandCluster: this.withDefects('onDemandCluster'),
        synapse: this.withDefects('synapse'),
      },
      clusterKinds: new Map(),
      workspaceStates: new Map(),
      watcherWokenAt: new Map(),
      eventSources: new LRUCache({ max: 10 }),
      vaultSecrets: new LRUCache({ max: 10 }),
      fetchedSecrets: new Set(),
    };
    const durable = new DurableEngine({
      ...HOST_CONFIG,
      clock: this.timeline,
      store: this.instances,
      newId: () => `e${++this.lastId}`,
      defer: (step) => void Promise.resolve().then(step),
      deliveryDelays: (message) => this.deliveryDelaysFor(message),
      orchestrators: { names: Object.keys(orchestrators), invoke: (call) => this.replay(call) },
      activities: { names: Object.keys(activities), invoke: (call) => this.activity(call.name, call.input!) },
      log: ({ message, functionName }) => {
        if (!functionName) return this.trace(() => message);
        // A run's orchestration cannot survive the termination of its watch; the watchdog replaces it.
        const instanceId = /^Instance '(.*?)'/.exec(message)?.[1];
        if (message.includes('a terminated child')) this.orphaned.add(instanceId);
        if (!instanceId || !this.orphaned.has(instanceId)) this.onError(message);
      },
    });
    this.host = { platform, durable, stores: [platform.store, new Store(this.tables, this.appBlobs)] };
  }

  private withDefects(kind: keyof typeof JOB_SERVICES): JobServiceTable[typeof kind] {
    return (context, address) => {
      const service: any = JOB_SERVICES[kind](context, address);
      for (const method of ['createRequest', 'checkAccess', 'observe', 'getLogStatus']) {
        const original = service[method].bind(service);
        service[method] = (job: any, ...rest: unknown[]) => {
          if (this.hasDefect(method, job.key ?? job))
            throw new TypeError(`${method} has a defect (injected)`);
          return original(job, ...rest);
        };
      }
      return service;
    };
  }

  /** Executions that wait for one shared call resume in turn, so that `current` stays true. AsyncLocalStorage halves the speed. */
  private seenBy(execution: Execution, store: Store): Store {
    const inTurn = <T>(shared: Promise<T>) => shared.finally(() => this.pause(execution, 0));
    const view = <T extends object>(base: T, overrides: Partial<T>): T =>
      new Proxy(base, { get: (_, key) => (overrides as any)[key] ?? (base as any)[key] });
    const seen: Store = view(store, {
      changeLedgerInBatch: (key, change) => inTurn(store.changeLedgerInBatch.call(seen, key, change)),
      ledgerLocks: view(store.ledgerLocks, {
        runExclusive: (key, work) =>
          inTurn(store.ledgerLocks.runExclusive(key, () => this.pause(execution, 0).then(work))),
      }),
      eventStarts: view(store.eventStarts, {
        runOrSkip: (key, work) =>
          inTurn(store.eventStarts.runOrSkip(key, () => this.pause(execution, 0).then(work))),
      }),
      definitions: view(store.definitions, {
        currentSince: (since, now) => inTurn(store.definitions.currentSince(since, now)),
      }),
    });
    return seen;
  }

  private newId() {
    const time = this.timeline.now().toString(16).padStart(12, '0');
    return `${time.slice(0, 8)}-${time.slice(8)}-7000-8000-${String(++this.lastId).padStart(12, '0')}`;
  }

  private async replay({ name, payload }: { name: string; payload: string }) {
    const trigger = JSON.parse(payload);
    this.counts.executions++;
    // The episode adds the orchestrator's next action, and its own closing event.
    this.counts.longestHistory = Math.max(this.counts.longestHistory, trigger.history.length + 2);
    const reply = JSON.stringify(await createOrchestrator(orchestrators[name])(trigger, {} as any));
    this.onOutput('a history', payload + reply);
    return reply;
  }

  private activity(name: string, input: string): Promise<string> {
    this.onActivity(name, JSON.parse(input));
    const once = () =>
      this.invoke(name, async (context) => {
        const { id } = this.current;
        this.trace(() => `${name}#${id} begins: ${input.slice(0, 110)}`);
        const result = await (activities as any)[name](context, JSON.parse(input)).catch((error: unknown) => {
          throw new Error(maskError(context, error));
        });
        this.trace(() => `${name}#${id} returns: ${JSON.stringify(result).slice(0, 260)}`);
        return JSON.stringify(result);
      });
    const delayMs = this.duplicateDelayFor(name);
    if (delayMs === undefined) return once();
    // Whichever ends first is the one that the orchestration hears of.
    return new Promise((resolve, reject) => {
      once().then(resolve, reject);
      this.timeline.after(delayMs, () => this.host && once().then(resolve, reject));
    });
  }

  /** The signal is left out: a request that is on its way arrives even if its sender has given up. */
  private fetch(url: string, init: RequestInit): Promise<Response> {
    const method = init.method ?? 'GET';
    const label = `${method} ${url.slice(url.indexOf('/', 8))}`;
    const creates = method === 'POST' || (method === 'PUT' && !url.includes('/yarnui/'));
    return this.call(creates ? 'submit' : 'cluster', label, (callFault) =>
      this.send(url, { ...init, signal: undefined }, callFault?.cluster),
    );
  }

  private storageGate: Gate = (kind, label, effect, conflict) => {
    if (label.startsWith('table')) this.counts.tableCalls++;
    return this.call(kind, label, effect, conflict);
  };

  async call<T>(kind: Call['kind'], label: string, effect: (callFault?: CallFault) => T, conflict?: T) {
    const execution = this.current;
    const callFault = this.faultFor({ kind, label, execution, conditional: conflict !== undefined });
    this.counts.stalledMs += callFault?.stallMs ?? 0;
    await this.pause(execution, callFault?.stall === 'before' ? callFault.stallMs! : this.latencyMs());
    this.trace(
      () => `  ${execution.name}#${execution.id} ${label}${callFault ? `   !! ${callFault.name}` : ''}`,
    );
    if (!callFault) return effect();

    if (callFault.crash === 'before') return this.die(callFault);
    const result = Promise.resolve(callFault.effect === false ? (true as T) : effect(callFault));
    await result.catch(() => undefined);
    if (callFault.crash === 'after') return this.die(callFault);
    if (callFault.repeatAfterMs !== undefined) this.timeline.after(callFault.repeatAfterMs, () => effect());
    if (callFault.stall === 'after') await this.pause(execution, callFault.stallMs!);
    if (callFault.answer === 'error') throw new StorageError(`${label} failed (injected)`);
    return callFault.answer === 'conflict' ? conflict! : result;
  }

  private die({ downMs = 1000 }: CallFault): Promise<never> {
    this.crash(downMs);
    return new Promise(() => undefined);
  }

  private latencyMs = () => this.random.between(1, 20);

  private pause(execution: Execution, delayMs: number) {
    return new Promise<void>((resolve) => this.resumeAfter(execution, delayMs, resolve));
  }

  private resumeAfter(execution: Execution, delayMs: number, resume: () => void) {
    return this.timeline.after(delayMs, () => {
      if (execution.host !== this.host) return;
      this.current = execution;
      resume();
    });
  }
}
