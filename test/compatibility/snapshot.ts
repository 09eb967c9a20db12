/** Everything that a release has stored: rows, blobs, orchestration histories, and the simulated cluster's jobs. */
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { TestApp } from '../support/app';

export interface Snapshot {
  now: string;
  rows: Record<string, object[]>;
  blobs: Record<string, string>;
  /** The host's data folder, by path and line. */
  files: Record<string, string[]>;
  /** What the API replied then, by path. Later releases may add to it. */
  replies: Record<string, object>;
}

function readFolder(folder: string): Snapshot['files'] {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const paths = files.map(({ parentPath, name }) => join(parentPath, name));
  return Object.fromEntries(
    paths.map((path) => [relative(folder, path), readFileSync(path, 'utf8').split('\n')]),
  );
}

export function writeFolder(folder: string, files: Snapshot['files']) {
  for (const [path, lines] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), lines.join('\n'));
  }
}

async function readStorage(app: TestApp): Promise<Pick<Snapshot, 'rows' | 'blobs'>> {
  const tables = Object.entries(await app.allRows());
  const rows = tables.map(([table, rows]) => [table, rows.map(({ etag, timestamp, ...row }) => row)]);
  return { rows: Object.fromEntries(rows), blobs: await app.allBlobs() };
}

export async function writeStorage(app: TestApp, { rows, blobs }: Snapshot) {
  for (const [table, entities] of Object.entries(rows)) {
    await app.table(table).createTable();
    for (const entity of entities) await app.table(table).createEntity(entity as any);
  }
  for (const [path, content] of Object.entries(blobs)) await app.putBlob(path, content);
}

/** Stops the app, and writes what it has stored as the release that `RECORD_RELEASE` names. It overwrites nothing. */
export async function saveSnapshot(app: TestApp, folder: string, fixtures: string, more: object) {
  await app.host.whenIdle();
  await app.host.stop();
  const snapshot = {
    now: new Date(app.clock.now()).toISOString(),
    ...(await readStorage(app)),
    files: readFolder(folder),
    ...more,
  };
  writeFileSync(
    join(fixtures, `${process.env.RECORD_RELEASE}.json`),
    `${JSON.stringify(snapshot, null, 1)}\n`,
    { flag: 'wx' },
  );
}
