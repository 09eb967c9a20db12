/** The files that storage activities work on. Each path begins with its container. */
import type { BlobServiceClient } from '@azure/storage-blob';
import pMap from 'p-map';

/** Each file of a list holds its own path. */
export async function putFiles(blobs: BlobServiceClient, files: string[] | Record<string, string | Buffer>) {
  const entries = Array.isArray(files) ? files.map((path) => [path, path] as const) : Object.entries(files);
  for (const name of new Set(entries.map(([path]) => path.split('/')[0])))
    await blobs.getContainerClient(name).createIfNotExists();
  const put = ([path, content]: (typeof entries)[number]) => {
    const [name, ...rest] = path.split('/');
    return blobs
      .getContainerClient(name)
      .getBlockBlobClient(rest.join('/'))
      .upload(content, Buffer.byteLength(content));
  };
  await pMap(entries, put, { concurrency: 16 });
}

export async function listFiles(blobs: BlobServiceClient, name: string) {
  const container = blobs.getContainerClient(name);
  return (await container.exists()) ? Array.fromAsync(container.listBlobsFlat(), (blob) => blob.name) : [];
}

/** By path in the container. */
export async function readFiles(blobs: BlobServiceClient, name: string): Promise<Record<string, string>> {
  const read = async (path: string) => [
    path,
    String(await blobs.getContainerClient(name).getBlobClient(path).downloadToBuffer()),
  ];
  return Object.fromEntries(await pMap(await listFiles(blobs, name), read, { concurrency: 16 }));
}
