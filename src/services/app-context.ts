/** What every function of the app is given. functions/platform.ts builds it. */
import type { TokenCredential } from '@azure/identity';
import type { LRUCache } from 'lru-cache';
import type { CurrentDeployment } from '../model/deployment';
import { getErrorMessage } from '../model/errors';
import type { Factory } from '../model/factory';
import type { Json } from '../model/json';
import type { ComputeService } from '../model/linked-service';
import type { ClusterAddress } from '../model/run';
import type { Environment, Settings } from '../model/settings';
import type { Instant } from '../model/time';
import { maskerFor } from '../secrets/masker-for';
import type { AccountAccess } from '../store/account';
import type { Blobs } from '../store/blobs';
import type { Store } from '../store/store';
import type { Destinations } from './destinations';
import type { Orchestrations } from './durable/orchestrations';
import type { JobService } from './job-service';
import type { WebClient } from './web/web-client';

export type EntraIdentity =
  | { kind: 'servicePrincipal'; tenantId: string; clientId: string; secret: string; authorityHost?: string }
  /** `pfx` is the base64 of a PKCS#12 or PEM file. */
  | {
      kind: 'servicePrincipalCertificate';
      tenantId: string;
      clientId: string;
      pfx: string;
      password?: string;
    }
  | { kind: 'managedIdentity'; resourceId?: string };

/** By the kind of linked service, how to reach the place where its Spark jobs run. */
export type JobServiceTable = Record<
  ComputeService['kind'],
  (context: ServiceContext, address: ClusterAddress) => JobService
>;

/** What one process remembers of a Synapse workspace. */
export interface WorkspaceState {
  /** The time that its latest 429 to a read named. */
  throttledUntil: Instant;
  /** When the last two jobs were sent. */
  sentAt: Instant[];
  /** By pool, where its list of batches last ended. */
  lastBatchIndexes: Map<string, number>;
}

/** Lives as long as the process. */
export interface Platform {
  settings: Settings;
  environment: Environment;
  store: Store;
  now: () => Instant;
  /** For a few seconds at most: the wait is billed, and holds one of the host's activity slots. */
  sleep: (durationMs: number) => Promise<void>;
  /** A version 7 UUID. */
  newId: () => string;
  fetch: typeof fetch;
  /** For the addresses that web activities name. Unlike `fetch`, it refuses the app's own machine. */
  sendWebRequest: WebClient;
  openBlobs(access: AccountAccess): Blobs;
  credential(identity: EntraIdentity): TokenCredential;
  destinations: Destinations;
  jobServices: JobServiceTable;
  /** By address, whether a cluster has proved to have a gateway. */
  clusterKinds: Map<string, 'gateway' | 'plain'>;
  /** By a Synapse workspace's address. */
  workspaceStates: Map<string, WorkspaceState>;
  /** By cluster key, when this process last started or woke its watcher. */
  watcherWokenAt: Map<string, Instant>;
  /** The sources of events that this process has stored. */
  eventSources: LRUCache<string, true>;
  vaultSecrets: LRUCache<string, { value: string; readAt: Instant }>;
  /** Secrets that were fetched from elsewhere, remembered only so that they can be masked. */
  fetchedSecrets: Set<string>;
}

export type Log = (
  level: 'info' | 'warn' | 'error',
  message: string,
  fields: Record<string, Json | undefined>,
) => void;

/** Lives as long as one invocation. */
export interface AppContext extends Platform {
  orchestrations: Orchestrations;
  log: Log;
}

/** For calls to the linked services of one factory version, with the credentials that are deployed now. */
export interface ServiceContext extends AppContext {
  current: CurrentDeployment;
  factory: Factory;
  /** Set for a call whose failure is followed by one that reads Key Vault again. */
  mayUseCachedSecrets?: true;
}

/** The error's text, fit for a log or an orchestration's history. */
export function maskError(platform: Platform, error: unknown): string {
  return maskerFor(platform, platform.store.definitions.lastRead).text(getErrorMessage(error));
}
