/** The paths of datasets. A name is taken as it is: only the settings named `wildcard…` hold patterns. */
import { isContainerName } from '../../model/job-path';
import type { StorageSettings } from '../../model/storage-activity';
import { refuse } from './settings';

export interface Location {
  container: string;
  /** Empty for the whole container, and otherwise with a slash at its end. */
  folder: string;
  /** The whole path in the container. Absent where the dataset is a folder. */
  file?: string;
}

const SYSTEM_CONTAINER = /^\$(root|web|logs|blobchangefeed)$/;
/** A linked service may lead to the app's own account, where these hold its secrets and its state. */
const APP_CONTAINER = /^(sparkslice-(definitions|private|logs)|sparkslicehub-.*|azure-webjobs-.*)$/;

export function isBlank(text: string | undefined): boolean {
  return (text ?? '').trim() === '';
}

/** In a URL such a name leads to another blob. */
export function hasDotSegment(path: string): boolean {
  return /(^|[/\\])\.\.?([/\\]|$)/.test(path);
}

/** Azure reads a backslash as a slash. */
export function splitPath(field: string, path = ''): string[] {
  if (hasDotSegment(path))
    refuse(`"${field}" has "." or ".." as a folder, which Blob storage does not follow. Write the path out.`);
  return isBlank(path) ? [] : path.split(/[/\\]/).filter((segment) => segment !== '');
}

export function toFolder(segments: string[]): string {
  return segments.map((segment) => `${segment}/`).join('');
}

export function getBaseName(path: string): string {
  return path.replace(/\/$/, '').split('/').at(-1)!;
}

export function getParentFolder(path: string): string {
  return path.slice(0, path.lastIndexOf('/') + 1);
}

export function checkContainer(field: string, name: string | undefined): string {
  if (name === undefined) refuse(`"${field}" names no container. Fill it in, or its parameter.`);
  if (!SYSTEM_CONTAINER.test(name) && !(isContainerName(name) && name === name.toLowerCase()))
    refuse(
      `"${field}" must begin with a container's name: 3 to 63 lower-case letters, digits and single hyphens.`,
    );
  if (APP_CONTAINER.test(name))
    refuse(`"${field}" names a container in which the Function App keeps its own state. Use another.`);
  return name;
}

/** Without `container`, that is the start of `folderPath`, as in an event's path. */
export function toLocation({ container, folderPath, fileName }: Partial<StorageSettings>): Location {
  const [first, ...folders] = [
    ...splitPath('container', container?.trim()),
    ...splitPath('folderPath', folderPath),
  ];
  const [folder, name] = [toFolder(folders), splitPath('fileName', fileName).join('/')];
  return {
    container: checkContainer(isBlank(container) ? 'folderPath' : 'container', first),
    folder,
    file: name === '' ? undefined : folder + name,
  };
}
