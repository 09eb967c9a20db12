/** Finds what is wrong with a job's folder now, since Livy takes two minutes to notice and says little. */
import { escapePath, joinPath, type RootPath, findSparkPathProblem } from '../../model/job-path';
import { JobError } from '../../model/failure';
import { DEPENDENCY_FOLDERS, type JobFiles } from '../../model/run';
import type { BlobEntry, Blobs } from '../../store/blobs';

export const MAX_DEPENDENCY_FILES = 1000;

/** A root may be a whole container of data, so only this much of one level is looked through. */
const MAX_LEVEL_ENTRIES = 1000;

/** Leaves room for folder markers. A listing is never cut short, or the job would go with part of its files. */
const MAX_LISTED_BLOBS = 2 * MAX_DEPENDENCY_FILES;

function tooManyFiles(): JobError {
  const message = `The job folder has more than ${MAX_DEPENDENCY_FILES} files to ship. Pack them into an archive.`;
  return new JobError('UnusableFileName', message);
}

function baseName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}

async function take(entries: AsyncIterable<BlobEntry>, limit: number): Promise<BlobEntry[]> {
  const taken: BlobEntry[] = [];
  for await (const entry of entries) if (taken.push(entry) >= limit) break;
  return taken;
}

function listLevel(blobs: Blobs, container: string, folder: string): Promise<BlobEntry[]> {
  return take(blobs.list(container, folder && `${folder}/`, 'oneLevel'), MAX_LEVEL_ENTRIES);
}

/** The file whose path differs from this one only in letter case. */
async function nearMatch(blobs: Blobs, container: string, path: string): Promise<string | undefined> {
  const depth = path.split('/').length;
  let folders = [''];
  for (let level = 1; level <= depth; level++) {
    const wanted = path.split('/').slice(0, level).join('/').toLowerCase();
    const entries = (await Promise.all(folders.map((folder) => listLevel(blobs, container, folder)))).flat();
    const matches = entries.filter(
      (entry) => entry.path.toLowerCase() === wanted && entry.isFolder === level < depth,
    );
    folders = [...new Set(matches.map((entry) => entry.path))];
  }
  return folders[0];
}

async function checkContainer(blobs: Blobs, container: string): Promise<void> {
  const lower = container.toLowerCase();
  const exists = await blobs.hasContainer(lower);
  if (exists && lower === container) return;
  const fix = exists
    ? `There is "${lower}", which differs only in letter case; correct rootPath.`
    : 'Create it and upload the job, or correct rootPath or sparkJobLinkedService.';
  throw new JobError('ContainerNotFound', `Container "${container}" does not exist. ${fix}`);
}

async function checkEntryFile(
  blobs: Blobs,
  { container, folder }: RootPath,
  entryPath: string,
): Promise<void> {
  const path = joinPath(folder, entryPath);
  const entry = container === container.toLowerCase() ? await blobs.stat({ container, path }) : undefined;
  if (entry && !entry.isFolder) return;
  await checkContainer(blobs, container);
  const near = await nearMatch(blobs, container, path);
  const fix = near
    ? `There is "${container}/${near}", which differs only in letter case; correct rootPath or entryFilePath.`
    : 'Upload it, or correct rootPath or entryFilePath.';
  throw new JobError('EntryFileNotFound', `Entry file "${container}/${path}" does not exist. ${fix}`);
}

async function listFiles(
  blobs: Blobs,
  { container, folder }: RootPath,
  subfolder: string,
): Promise<string[]> {
  const entries: BlobEntry[] = [];
  for await (const entry of blobs.list(container, `${joinPath(folder, subfolder)}/`, 'all')) {
    if (!entry.isFolder && entries.push(entry) > MAX_LISTED_BLOBS) throw tooManyFiles();
  }
  // Some tools mark a folder with a plain empty blob of its name.
  const isMarker = ({ path, bytes }: BlobEntry): boolean =>
    bytes === 0 && (path.endsWith('_$folder$') || entries.some((other) => other.path.startsWith(`${path}/`)));
  return entries
    .filter((entry) => !isMarker(entry))
    .map(({ path }) => path.slice(folder ? folder.length + 1 : 0));
}

function checkNames(paths: string[]): void {
  if (paths.length - 1 > MAX_DEPENDENCY_FILES) throw tooManyFiles();
  const byBaseName = new Map<string, string>();
  for (const path of paths) {
    const why = findSparkPathProblem(path);
    if (why)
      throw new JobError(
        'UnusableFileName',
        `"${path}" in the job folder cannot be used: ${why}. Rename it.`,
      );
    const other = byBaseName.get(baseName(path));
    if (other !== undefined) {
      throw new JobError(
        'UnusableFileName',
        `"${other}" and "${path}" in the job folder have the same name, and Spark would ship only the first. ` +
          'Rename one, or pack them into an archive.',
      );
    }
    byBaseName.set(baseName(path), path);
  }
}

/** Spark tells Python the file's escaped name, under which it does not exist. */
function checkPythonEntry(entryPath: string): void {
  const name = baseName(entryPath);
  if (!/\.py$/i.test(name) || escapePath(name) === name) return;
  const message = `Entry file "${entryPath}" cannot be used: Spark would ask Python for "${escapePath(name)}". Rename it.`;
  throw new JobError('UnusableFileName', message);
}

export async function inspectJobFolder(
  blobs: Blobs,
  root: RootPath,
  entryPath: string,
): Promise<{ files: JobFiles; warnings: string[] }> {
  const level =
    root.container === root.container.toLowerCase()
      ? await listLevel(blobs, root.container, root.folder)
      : [];
  const listed = level.some(({ path, isFolder }) => !isFolder && path === joinPath(root.folder, entryPath));
  if (!listed) await checkEntryFile(blobs, root, entryPath);
  const folders = [...new Set(level.filter(({ isFolder }) => isFolder).map(({ path }) => baseName(path)))];
  const files: JobFiles = {};
  const warnings: string[] = [];
  for (const name of DEPENDENCY_FOLDERS) {
    for (const other of folders.filter(
      (folder) => folder !== name && folder.toLowerCase() === name.toLowerCase(),
    )) {
      warnings.push(`Folder "${other}" is not shipped with the job; only "${name}", spelled so, would be.`);
    }
    if (level.length < MAX_LEVEL_ENTRIES && !folders.includes(name)) continue;
    const paths = (await listFiles(blobs, root, name)).filter((path) => path !== entryPath);
    if (paths.length > 0) files[name] = paths;
  }
  checkNames([entryPath, ...Object.values(files).flat()]);
  checkPythonEntry(entryPath);
  return { files, warnings };
}
