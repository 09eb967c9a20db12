import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { readAppConfig } from './app-config';
import { systemClock, type Clock } from './clock';
import { lockFolder } from './disk/folder-lock';
import { JournalStore } from './disk/journal-store';
import { ScheduleMonitor } from './disk/schedule-monitor';
import { DurableEngine, type EngineOptions } from './durable/engine';
import { MemoryInstanceStore, type InstanceStore } from './durable/instance-store';
import { durableClientBinding, durableClientHandler } from './http/durable-client-api';
import { httpTriggerHandler, type Keys } from './http/http-triggers';
import { LoopbackServer } from './http/server';
import { Invocations } from './invocations';
import type { Log } from './log';
import { TimerTrigger } from './timer-trigger';
import type { TypedData } from './worker/core-api';
import { durableInvokers } from './worker/durable-invokers';
import { appEnvironment } from './worker/environment';
import { Worker } from './worker/worker';

export type { Clock } from './clock';
export type { LogEntry } from './log';

export interface HostOptions extends Pick<EngineOptions, 'deliveryDelays'> {
  /** Holds package.json, host.json and perhaps local.settings.json. */
  appDir: string;
  /** Where instances are kept. Without it they live in memory. */
  dataDir?: string;
  /** 0 lets the system choose. */
  port: number;
  /** App settings. They win over the environment, which wins over local.settings.json. */
  settings: Record<string, string>;
  keys?: Keys;
  clock?: Clock;
  /** Shadow global names, such as `Date` and `fetch`, inside the bundle. */
  globals?: Record<string, unknown>;
  /** By name, what the bundle's `require` gives in the place of Node's own modules. */
  modules?: Record<string, unknown>;
  log?: Log;
}

export interface Host {
  /** `http://127.0.0.1:<port>`, without the route prefix. */
  url: string;
  engine: DurableEngine;
  /** Invocations by function name. Every replay of an orchestrator is one. */
  executionCounts(): Record<string, number>;
  /** Resolves when no invocation is running and nothing is queued or due at the clock's present time. */
  whenIdle(): Promise<void>;
  /** Does not wait for invocations: the next host on the same data folder repeats them. */
  stop(): Promise<void>;
}

type OnStop = (cleanUp: () => void | Promise<void>) => void;

const newId = (): string => randomBytes(16).toString('hex');

export async function startHost(options: HostOptions): Promise<Host> {
  const cleanUps: Parameters<OnStop>[0][] = [];
  let stopping: Promise<void> | undefined;
  const cleanUpAll = async (): Promise<void> => {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  };
  const stop = (): Promise<void> => (stopping ??= cleanUpAll());
  const log: Log = (entry) => {
    if (!stopping) options.log?.(entry);
  };
  try {
    return { ...(await assemble(options, log, (cleanUp) => cleanUps.push(cleanUp))), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function assemble(options: HostOptions, log: Log, onStop: OnStop): Promise<Omit<Host, 'stop'>> {
  const { clock = systemClock, dataDir, keys = {}, globals = {}, modules = {}, deliveryDelays } = options;
  const config = readAppConfig(options.appDir);
  const server = await listen(options.port, log, onStop);
  const rpcServer = await listen(0, log, onStop);
  // This API takes no key, so its path is one that only the app knows.
  const rpcPath = `/${newId()}/durabletask/`;

  const worker = new Worker(
    durableClientBinding(config.hubName, server.origin, rpcServer.origin + rpcPath),
    log,
  );
  const hostSettings = { WEBSITE_HOSTNAME: new URL(server.origin).host };
  const env = appEnvironment(hostSettings, config.values, process.env, options.settings);
  await worker.load(config.bundlePath, {
    env,
    modules,
    globals: { setTimeout: createAppTimer(onStop), ...globals },
  });

  const invocations = new Invocations(clock, config.functionTimeoutMs);
  onStop(() => invocations.abandon());
  const invoke = (name: string, data: TypedData): Promise<TypedData | undefined> =>
    invocations.run(name, () => worker.invoke(name, data));
  const functions = worker.listFunctions('httpTrigger');
  const httpHandler = httpTriggerHandler({ functions, routePrefix: config.routePrefix, keys, invoke, log });

  const store = openStore(dataDir, onStop);
  const monitor = new ScheduleMonitor(dataDir);
  const timers = worker
    .listFunctions('timerTrigger')
    .map((appFunction) => new TimerTrigger(appFunction, { clock, monitor, env, invoke, log }));
  const engine = new DurableEngine({
    ...config,
    ...durableInvokers(worker),
    clock,
    store,
    newId,
    log,
    deliveryDelays,
  });
  onStop(() => [engine, ...timers].forEach((part) => part.stop()));
  rpcServer.serve(durableClientHandler(engine, rpcPath));
  server.serve(httpHandler);
  for (const timer of timers) timer.start();

  const parts = [engine, server, rpcServer, ...timers];
  return {
    url: server.origin,
    engine,
    executionCounts: () => Object.fromEntries(worker.executionCounts),
    async whenIdle() {
      // One part may give work to another that was idle a moment ago.
      while (!parts.every((part) => part.isIdle())) await Promise.all(parts.map((part) => part.whenIdle()));
    },
  };
}

/** The app's `setTimeout`. Its timers end with the host, as they would with its process. */
function createAppTimer(onStop: OnStop): unknown {
  let isStopped = false;
  onStop(() => void (isStopped = true));
  return (callback: (...args: unknown[]) => void, delayMs?: number, ...args: unknown[]) =>
    setTimeout(() => isStopped || callback(...args), delayMs).unref();
}

async function listen(port: number, log: Log, onStop: OnStop): Promise<LoopbackServer> {
  const server = new LoopbackServer(log);
  await server.listen(port);
  onStop(() => server.close());
  return server;
}

function openStore(dataDir: string | undefined, onStop: OnStop): InstanceStore {
  if (dataDir === undefined) return new MemoryInstanceStore();
  onStop(lockFolder(resolve(dataDir)));
  const store = new JournalStore(dataDir);
  onStop(() => store.close());
  return store;
}
