/** The built app, whose storage activities reach Azurite through a proxy. */
import { type AppOptions, useApp } from './app';
import { useAzurite } from './azurite';
import { listFiles, putFiles, readFiles } from './blob-files';
import { type BlobProxy, startBlobProxy } from './blob-proxy';
import { startMain, whenEnded } from './control-flow';
import { datasets } from './storage-definitions';

export function useStorageApp() {
  const azurite = useAzurite();
  const startApp = useApp(azurite);
  let proxy: BlobProxy | undefined;
  afterAll(() => proxy?.stop());
  return async (files: Parameters<typeof putFiles>[1] = [], options: AppOptions = {}) => {
    proxy?.stop();
    proxy = await startBlobProxy(azurite);
    const settings = { SPARKSLICE_REDIRECT_STORAGE: proxy.connectionString, ...options.settings };
    const app = await startApp({ ...options, settings });
    await putFiles(app.blobs, files);
    const start = (activities: object[], { others = [], ...more }: any = {}) =>
      startMain(app, activities, { others: [...datasets, ...others], ...more });
    return {
      app,
      proxy,
      start,
      run: async (activities: object[], more = {}) => whenEnded(app, await start(activities, more)),
      put: (more: typeof files) => putFiles(app.blobs, more),
      list: (container = 'data') => listFiles(app.blobs, container),
      read: (container = 'data') => readFiles(app.blobs, container),
    };
  };
}

/** By name, each activity's output, or the code and message of its error. */
export const listResults = ({ activities }: any): Record<string, any> =>
  Object.fromEntries(
    activities.map(({ name, output, error }: any) => [
      name,
      error ? `${error.code}: ${error.message}` : output,
    ]),
  );
