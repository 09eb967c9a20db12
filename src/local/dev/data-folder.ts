import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { readRecord, writeRecord } from '../record-file';

const RECORD_NAME = 'sparkslice-dev.json';

const port = z.int().min(1).max(65_535);
const recordSchema = z.object({
  version: z.literal(1),
  /** Reused where they are free, so that saved connection strings and links go on working. */
  storagePorts: z.object({ blob: port, queue: port, table: port }).optional(),
  simulatorPort: port.optional(),
  synapsePort: port.optional(),
  /** Some slice may be Ready although no job has run. */
  wasSimulated: z.boolean().optional(),
  /** What was uploaded last time, as `container/path`, and from which folder. */
  uploads: z.object({ folder: z.string(), blobs: z.array(z.string()) }).optional(),
  /** The content that each blob was last given, by `container/path`. */
  uploadDigests: z.record(z.string(), z.string()).optional(),
  /** The definitions that were last deployed from the folder, and the version that they became. */
  deployment: z.object({ digest: z.string(), version: z.string() }).optional(),
});

type DevRecord = z.infer<typeof recordSchema>;

export function isDataFolder(path: string): boolean {
  return existsSync(join(path, RECORD_NAME));
}

/** Where `dev` keeps its state: a subfolder or file for each part, and a record of its own. */
export class DataFolder {
  /** Where this start saves whatever it replaces that did not come from the folder. */
  readonly replacedPath: string;

  constructor(readonly path: string) {
    this.replacedPath = join(path, 'replaced', new Date().toISOString().replaceAll(':', '-'));
    const isNew = mkdirSync(path, { recursive: true }) !== undefined;
    if (isNew) writeFileSync(this.getPath('.gitignore'), '*\n');
    if (!isDataFolder(path)) this.update({});
  }

  getPath(name: string): string {
    return join(this.path, name);
  }

  read(): DevRecord {
    return readRecord(this.getPath(RECORD_NAME), recordSchema) ?? { version: 1 };
  }

  update(changes: Partial<DevRecord>): void {
    writeRecord(this.getPath(RECORD_NAME), { ...this.read(), ...changes });
  }
}
