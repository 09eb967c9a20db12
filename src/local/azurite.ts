import { spawn, type ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as z from 'zod';
import { type BlobWrite, OWN_CONTAINERS, type StorageRequest, toBlobWrite } from './blob-writes';
import { loopback } from './ports';
import { FolderInUseError, listProcesses, sendSignal } from './processes';
import { readRecord, writeRecord } from './record-file';
import { waitUntil } from './wait';

export interface AzuritePorts {
  blob: number;
  queue: number;
  table: number;
}

export interface AzuriteOptions {
  /** Where the data is kept. Absent: in memory. */
  dataDir?: string;
  /** Absent: chosen by the OS. */
  ports?: AzuritePorts;
}

export interface Azurite {
  connectionString: string;
  ports: AzuritePorts;
  pid: number;
  /** The last Azurite on this folder did not end through `stop`, so its last writes may be lost. */
  uncleanShutdown: boolean;
  /** Resolves when the process has ended, for whatever reason. */
  exited: Promise<void>;
  /** Reports each write to a blob from when this resolves, except in the app's own containers. */
  watchBlobs(onWrite: (write: BlobWrite) => void): Promise<void>;
  /** Resolves once everything is on disk and the process has ended. */
  stop(): Promise<void>;
}

const services = ['blob', 'queue', 'table'] as const;
const accountName = 'devstoreaccount1';
/** The emulator's published key, the same everywhere. */
const accountKey = 'Eby8vdM02xNOcqFlqUwJPLlmEtlCDXJ1OUzFT50uSRZ6IFsuFq2UVErCz4I6tq/K1SZFPTOtr/KBHBeksoGMGw==';
const startTimeoutMs = 120_000;
const stopTimeoutMs = 30_000;
/** With the default of 5 s, Azurite closes idle connections just as a polling client reuses them. */
const keepAliveSeconds = 3600;

/** Exists from start until a clean stop. */
const recordName = 'running.json';
const recordSchema = z.object({ version: z.literal(1), pid: z.int(), ownerPid: z.int(), marker: z.string() });

/**
 * Runs Azurite, and has it save and end when the channel to its parent closes, which also happens when the
 * parent is killed. Azurite listens for SIGTERM only some time after it has started, hence the repetition. Azurite
 * raises no events, so once its parent asks, this reports the requests that could raise one.
 */
const launcher = `
process.once('disconnect', () => {
  setInterval(() => process.emit('SIGTERM'), 50).unref();
  setTimeout(() => process.exit(1), ${stopTimeoutMs}).unref();
});
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
process.once('message', () => {
  require('node:diagnostics_channel').subscribe('http.server.response.finish', ({ request, response, socket }) => {
    const { method, originalUrl: url = request.url, headers } = request;
    if (!['PUT', 'DELETE'].includes(method) || response.statusCode >= 300 || ${OWN_CONTAINERS}.test(url)) return;
    const [isCopy, contentLength] = ['x-ms-copy-source' in headers, headers['content-length']];
    process.send({ method, url, port: socket.localPort, isCopy, contentLength, eTag: response.getHeader('etag') }, () => {});
  });
  process.send('watching');
});
require(process.argv[1]);`;

/** Starts Azurite on loopback, as a child process. */
export async function startAzurite(options: AzuriteOptions = {}): Promise<Azurite> {
  const dataDir = options.dataDir === undefined ? undefined : resolve(options.dataDir);
  const uncleanShutdown = dataDir !== undefined && (await recoverFolder(dataDir));
  const recordPath = dataDir && join(dataDir, recordName);

  const marker = `sparkslice-azurite-${randomUUID()}`;
  const child = spawnAzurite(marker, dataDir, options.ports);
  const exited = new Promise<void>((done) => child.once('exit', () => done()).once('error', () => done()));
  const pid = child.pid;
  if (pid === undefined) throw new Error(`Azurite did not start: cannot run ${process.execPath}.`);
  if (recordPath) writeRecord(recordPath, { version: 1, pid, ownerPid: process.pid, marker });

  const shutDown = async (): Promise<void> => {
    if (child.connected) child.disconnect();
    const timer = setTimeout(() => child.kill('SIGKILL'), stopTimeoutMs);
    await exited;
    clearTimeout(timer);
    if (recordPath && child.exitCode === 0 && readRecord(recordPath, recordSchema)?.marker === marker) {
      rmSync(recordPath);
    }
  };

  try {
    const ports = await watchOutput(child);
    return {
      connectionString: connectionStringFor(ports),
      ports,
      pid,
      uncleanShutdown,
      exited,
      watchBlobs: (onWrite) => watchBlobs(child, ports.blob, onWrite),
      stop: shutDown,
    };
  } catch (error) {
    child.kill('SIGKILL');
    await exited;
    if (recordPath && !uncleanShutdown) rmSync(recordPath, { force: true });
    throw error;
  }
}

function watchBlobs(
  child: ChildProcess,
  blobPort: number,
  onWrite: (write: BlobWrite) => void,
): Promise<void> {
  return new Promise((resolve, reject) => {
    child.on('message', (message: StorageRequest | 'watching') => {
      if (message === 'watching') return resolve();
      const write = message.port === blobPort ? toBlobWrite(message) : undefined;
      if (write) onWrite(write);
    });
    child.send({}, (error) => error && reject(error));
  });
}

function spawnAzurite(marker: string, dataDir?: string, ports?: AzuritePorts): ChildProcess {
  const flags = [
    ...services.flatMap((service) => [
      `--${service}Host=${loopback}`,
      `--${service}Port=${ports?.[service] ?? 0}`,
      `--${service}KeepAliveTimeout=${keepAliveSeconds}`,
    ]),
    ...(dataDir === undefined ? ['--inMemoryPersistence'] : ['--location', dataDir]),
    '--silent',
    '--disableTelemetry',
    '--skipApiVersionCheck',
  ];
  // These would replace the account, or move the data to a database.
  const { AZURITE_ACCOUNTS, AZURITE_DB, ...env } = process.env;
  const entry = require.resolve('azurite/dist/src/azurite.js');
  return spawn(process.execPath, ['-e', `/* ${marker} */${launcher}`, entry, ...flags], {
    env,
    // A group of its own: Ctrl-C must reach its clients first.
    detached: true,
    windowsHide: true,
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
}

/** Resolves with the ports once all services listen. */
function watchOutput(child: ChildProcess): Promise<AzuritePorts> {
  return new Promise((resolvePorts, reject) => {
    let output = '';
    const fail = (reason: string): void => {
      clearTimeout(timer);
      const busyPort = /EADDRINUSE.*:(\d+)/.exec(output)?.[1];
      const detail = busyPort ? `port ${busyPort} is in use.` : `${reason}\n${output.trim()}`;
      reject(new Error(`Azurite did not start: ${detail}`));
    };
    const timer = setTimeout(() => fail(`no answer in ${startTimeoutMs / 1000} s.`), startTimeoutMs);
    const onOutput = (chunk: Buffer): void => {
      output = (output + chunk.toString()).slice(-4000);
      // An error in its garbage collector closes one service and leaves the process up. End it all, so
      // that `exited` resolves.
      if (output.includes('Critical error happens during GC') && child.connected) child.disconnect();
      const [blob, queue, table] = services.map((service) =>
        Number(
          new RegExp(`${service} service is successfully listening at .*:(\\d+)\\s`, 'i').exec(output)?.[1],
        ),
      );
      if (blob && queue && table) {
        clearTimeout(timer);
        resolvePorts({ blob, queue, table });
      }
    };
    child.stdout?.on('data', onOutput);
    child.stderr?.on('data', onOutput);
    child.once('close', () => fail('it ended.'));
  });
}

function connectionStringFor(ports: AzuritePorts): string {
  const endpoint = (port: number): string => `http://${loopback}:${port}/${accountName}`;
  return (
    `DefaultEndpointsProtocol=http;AccountName=${accountName};AccountKey=${accountKey};` +
    `BlobEndpoint=${endpoint(ports.blob)};QueueEndpoint=${endpoint(ports.queue)};` +
    `TableEndpoint=${endpoint(ports.table)};`
  );
}

/** Repairs the data folder if needed, and returns whether the last shutdown was unclean. */
async function recoverFolder(dataDir: string): Promise<boolean> {
  mkdirSync(dataDir, { recursive: true });
  const recordPath = join(dataDir, recordName);
  const record = readRecord(recordPath, recordSchema);
  if (record) await endLeftover(dataDir, record);
  const damaged = readdirSync(dataDir)
    .filter((name) => /^__azurite_db_.*\.json$/.test(name))
    .map((name) => join(dataDir, name))
    .filter((path) => !holdsJson(path));
  for (const path of damaged) {
    renameSync(path, `${path}.damaged`);
    // Azurite writes each new version beside the old one first.
    if (holdsJson(`${path}~`)) renameSync(`${path}~`, path);
  }
  return existsSync(recordPath) || damaged.length > 0;
}

async function endLeftover(dataDir: string, record: z.infer<typeof recordSchema>): Promise<void> {
  // The id alone could by now belong to another program.
  const parentOfLeftover = (): number | undefined =>
    listProcesses().find(({ pid, commandLine }) => pid === record.pid && commandLine.includes(record.marker))
      ?.parentPid;
  const isGone = (): boolean => parentOfLeftover() === undefined;
  if (parentOfLeftover() === record.ownerPid) throw new FolderInUseError(dataDir, record.ownerPid);
  // Having lost its parent it is already saving; a signal now would cut that short.
  if (await waitUntil(isGone, stopTimeoutMs / 3)) return;
  sendSignal(record.pid, 'SIGKILL');
  await waitUntil(isGone, stopTimeoutMs);
}

function holdsJson(path: string): boolean {
  try {
    JSON.parse(readFileSync(path, 'utf8'));
    return true;
  } catch (error) {
    if (error instanceof SyntaxError || (error as NodeJS.ErrnoException).code === 'ENOENT') return false;
    throw error;
  }
}
