import type { BatchRequest } from '../simulator/types';
import type { BatchBody } from './requests';

/** The one account that Hadoop's driver can map to the emulator. */
export const LOCAL_HOST = 'devstoreaccount1.blob.core.windows.net';
/** The notebook runner uses it too, so it keeps to what Python's patterns also have. */
export const STORAGE_URI = /\b(?:wasbs?|abfss?):\/\/([^@/\s]+)@[^./\s]+\.(?:blob|dfs)\.[a-z0-9.-]+/gi;

const SIZE_SETTING =
  /^spark\.(dynamicAllocation\.|(driver|executor)\.(cores|memory|instances)|task\.cpus$|memory\.offHeap\.|executor\.pyspark\.memory$)/;

/** Every account's containers are the emulator's. */
function toLocalStorage(text: string): string {
  return text.replace(STORAGE_URI, `wasbs://$1@${LOCAL_HOST}`);
}

/** Synapse's smallest node is larger than the local cluster, so every size gives way to the cluster's default. */
export function toLocalRequest(request: Omit<BatchBody, 'name'>): BatchRequest {
  const conf = Object.entries(request.conf ?? {}).filter(([name]) => !SIZE_SETTING.test(name));
  return {
    file: toLocalStorage(request.file),
    className: request.className,
    args: request.args?.map(toLocalStorage),
    jars: request.jars?.map(toLocalStorage),
    pyFiles: request.pyFiles?.map(toLocalStorage),
    files: request.files?.map(toLocalStorage),
    archives: request.archives?.map(toLocalStorage),
    conf: Object.fromEntries(conf.map(([name, value]) => [name, toLocalStorage(value)])),
  };
}
