/** Sends every storage call to the emulator, and points each job at it. */
import { type EventTrigger, findStorageAccount } from '../../model/event';
import type { Factory } from '../../model/factory';
import { mapStrings } from '../../model/json';
import { flattenActivities, type Pipeline } from '../../model/pipeline';
import type { ResolvedJob } from '../../pipelines/spark-job';
import type { Notice } from '../../scheduling/notices';
import type { Destinations } from '../../services/destinations';

/** The one account that Hadoop's driver can map to the emulator. */
const LOCAL_HOST = 'devstoreaccount1.blob.core.windows.net';

const STORAGE_URI = /\b(?:wasbs?|abfss?):\/\/([^@/\s]+)@([^./\s]+)\.(?:blob|dfs)\.[a-z0-9.-]+/gi;

function findStorageAccounts(text: string): string[] {
  return [...text.matchAll(STORAGE_URI)].map((match) => match[2]!.toLowerCase());
}

function getStorageAccounts(factory: Factory): Set<string> {
  const services = factory.linkedServices.filter((service) => service.kind === 'storage');
  return new Set(['devstoreaccount1', ...services.map(({ account }) => account.toLowerCase())]);
}

function mapToLocalStorage(job: ResolvedJob, factory: Factory): ResolvedJob {
  const accounts = getStorageAccounts(factory).add((job.root.account ?? job.storage.account).toLowerCase());
  const map = (text: string): string =>
    text.replace(STORAGE_URI, (uri, container: string, account: string) =>
      accounts.has(account.toLowerCase()) ? `wasbs://${container}@${LOCAL_HOST}` : uri,
    );
  const root = { ...job.root, scheme: 'wasbs', host: LOCAL_HOST };
  return { ...job, root, args: job.args.map(map), conf: mapStrings(job.conf, map) };
}

/** The stand-in for Synapse maps every account itself. */
function mayFeedHdInsight({ activities }: Pipeline): boolean {
  const kinds = flattenActivities(activities).map(({ kind }) => kind);
  return kinds.includes('spark') || !kinds.some((kind) => kind.startsWith('synapse'));
}

function findUnmappedAccounts(factory: Factory): Notice[] {
  const known = getStorageAccounts(factory);
  return factory.pipelines.filter(mayFeedHdInsight).flatMap(({ name, activities, parameters }) =>
    [...new Set(findStorageAccounts(JSON.stringify([activities, parameters])))]
      .filter((account) => !known.has(account) && /^[a-z0-9]+$/.test(account))
      .map((account) => ({
        severity: 'warning',
        about: name,
        message: `${name} names storage account ${account}, which has no linked service, so its arguments are not pointed at local storage. Add a linked service for it.`,
      })),
  );
}

/** Local storage stands for each of the factory's accounts. One whose name is not known may be any. */
function raisesEvents(factory: Factory, { type, scope }: EventTrigger): boolean {
  const [wanted, accounts] = [findStorageAccount(scope), [...getStorageAccounts(factory)]];
  const mayBeWanted = (account: string): boolean => account === wanted || !/^[a-z0-9]+$/.test(account);
  return (
    type === 'BlobEventsTrigger' &&
    (wanted === undefined || accounts.length === 1 || accounts.some(mayBeWanted))
  );
}

export function useLocalStorage(connectionString: string, base: Destinations): Destinations {
  return {
    ...base,
    storageAccess: () => Promise.resolve({ kind: 'connectionString', connectionString }),
    locateJob: (job, factory) => Promise.resolve(mapToLocalStorage(job, factory)),
    replaced: { ...base.replaced, storage: true },
    raisesEvents,
    findWarnings: findUnmappedAccounts,
  };
}
