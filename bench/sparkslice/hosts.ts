/** The two hosts that can run the built app, each as processes of its own. */
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { coreToolsLauncher, HOST_NODE_FLAGS } from '../../src/local/dev/host-launchers';
import type { LogEntry } from '../../src/local/host';
import { sendSignal } from '../../src/local/processes';
import type { HostKind } from '../options';
import { getEntryPointPath, inRepository } from '../paths';
import { progress } from '../report';
import type { Counts } from '../statistics';

export interface HostOptions {
  host: HostKind;
  profileDir?: string;
}

export interface HostSetUp extends HostOptions {
  /** Names a CPU profile. */
  label: string;
  port: number;
  dataDir: string;
  env: NodeJS.ProcessEnv;
}

export interface HostProcess {
  child: ChildProcess;
  /** Stays pending if the process ends first. */
  serving: Promise<unknown>;
  signal(signal: NodeJS.Signals): unknown;
  /** The app's calls so far, by kind. */
  calls(): Promise<Counts>;
}

function launchBuiltin({ label, port, dataDir, env, profileDir }: HostSetUp): HostProcess {
  const profiling = ['--cpu-prof', `--cpu-prof-dir=${profileDir}`, `--cpu-prof-name=${label}.cpuprofile`];
  const child = fork(
    inRepository('dist/host.js'),
    ['--app', inRepository(), '--data', dataDir, '--port', String(port)],
    {
      env,
      execArgv: [
        ...HOST_NODE_FLAGS,
        '--require',
        getEntryPointPath('call-counter'),
        ...(profileDir ? profiling : []),
      ],
      stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
    },
  );
  createInterface(child.stdout!).on('line', (line) => {
    if (/^\{"level":"(warning|error|critical)"/.test(line))
      progress(`The host: ${(JSON.parse(line) as LogEntry).message}`);
  });
  return {
    child,
    serving: once(child, 'message'),
    signal: (signal) => child.kill(signal),
    async calls() {
      child.send('calls');
      return (await once(child, 'message'))[0] as Counts;
    },
  };
}

/** What a `func` counts, by group and kind, if it has this route. Core Tools does not. */
async function funcCounts(port: number): Promise<Counts> {
  const reply = await fetch(`http://127.0.0.1:${port}/stats`);
  const groups = reply.ok ? ((await reply.json()) as Record<string, Counts>) : {};
  return Object.fromEntries(
    Object.entries(groups).flatMap(([group, counts]) =>
      Object.entries(counts).map(([kind, count]) => [`${group} ${kind}`, count]),
    ),
  );
}

/** An advertisement, and a start message that has overtaken its instance's row. */
const ROUTINE_WARNINGS = /Distributed Tracing V2|Abandoning \[ExecutionStarted\]/;

function launchFunc({ port, dataDir, env }: HostSetUp): HostProcess {
  const { child, serving } = coreToolsLauncher(process.env.PATH)({
    appDir: inRepository(),
    dataDir,
    port,
    env,
  });
  for (const output of [child.stdout!, child.stderr!])
    createInterface(output).on(
      'line',
      (line) =>
        /\b(warn|error|fail|crit)/i.test(line) &&
        !ROUTINE_WARNINGS.test(line) &&
        progress(`The host: ${line}`),
    );
  return {
    child,
    serving,
    signal: (signal) => sendSignal(-child.pid!, signal),
    calls: () => funcCounts(port),
  };
}

export const launchHost = (setUp: HostSetUp): HostProcess =>
  (setUp.host === 'func' ? launchFunc : launchBuiltin)(setUp);
