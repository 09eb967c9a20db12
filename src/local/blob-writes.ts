/** Tells from a request to the emulator's Blob service whether Azure Storage would raise an event for it. */

/** A request that succeeded, as Azurite's process reports it. */
export interface StorageRequest {
  method: string;
  url: string;
  port: number;
  isCopy: boolean;
  contentLength?: string;
  eTag?: string;
}

export interface BlobWrite {
  api: 'PutBlob' | 'PutBlockList' | 'CopyBlob' | 'DeleteBlob';
  container: string;
  path: string;
  /** Only where the request shows it. */
  size?: number;
  eTag?: string;
}

/** The containers of the app and of its host, which are written to all the time. */
export const OWN_CONTAINERS =
  /^\/[^/]+\/(sparkslice-(definitions|private|logs)\/|sparkslicehub-|azure-webjobs-)/;

export function toBlobWrite({
  method,
  url,
  isCopy,
  contentLength,
  eTag,
}: StorageRequest): BlobWrite | undefined {
  const [, container, encodedPath, query] = /^\/[^/]+\/([^/?]+)\/([^?]+)\??(.*)$/.exec(url) ?? [];
  if (container === undefined || encodedPath === undefined) return undefined;
  const parameters = new URLSearchParams(query);
  const blob = { container, path: decodeURIComponent(encodedPath), eTag };
  const operation = parameters.get('comp');
  if (operation === 'blocklist') return { ...blob, api: 'PutBlockList' };
  if (operation !== null || parameters.has('snapshot') || parameters.has('restype')) return undefined;
  if (method === 'DELETE') return { ...blob, api: 'DeleteBlob' };
  return isCopy
    ? { ...blob, api: 'CopyBlob' }
    : { ...blob, api: 'PutBlob', size: Number(contentLength ?? 0) };
}
