/** The one place that chooses between real services and local stand-ins, by the SPARKSLICE_REDIRECT_ settings. */
import type { TokenCredential } from '@azure/identity';
import type { Environment } from '../../model/settings';
import { AS_DEFINED, type Destinations } from '../../services/destinations';
import { getIdentityEndpoints } from '../../services/web/address-guard';
import { createGuardedClient, type Network } from '../../services/web/guarded-client';
import type { WebClient } from '../../services/web/web-client';
import { type ClientIdentity, createEntraCredential, withDeadline } from '../entra';
import type { StandInSettings } from '../settings';
import { createLocalCredential, useLocalAzure } from './local-azure';
import { useClusterLogin, useLocalCluster } from './local-cluster';
import { useLocalStorage } from './local-storage';
import { useLocalWorkspace } from './local-synapse';
import { createLocalWebClient } from './local-web';

export interface ChosenServices {
  destinations: Destinations;
  /** Every token that the app uses comes from here. */
  createCredential: (identity: ClientIdentity) => TokenCredential;
}

export function chooseServices(
  { storage, cluster, yarn, clusterLogin, azure, synapse }: StandInSettings,
  send: typeof fetch,
): ChosenServices {
  const azureUrl = azure?.replace(/\/$/, '');
  let destinations = AS_DEFINED;
  if (storage) destinations = useLocalStorage(storage, destinations);
  if (cluster) destinations = useLocalCluster(cluster, yarn, destinations);
  if (clusterLogin) destinations = useClusterLogin(clusterLogin, destinations);
  if (azureUrl) destinations = useLocalAzure(azureUrl, destinations);
  if (synapse) destinations = useLocalWorkspace(synapse, destinations);
  return {
    destinations,
    createCredential: (identity) =>
      withDeadline(
        azureUrl ? createLocalCredential(azureUrl, send, identity) : createEntraCredential(identity),
      ),
  };
}

export function chooseWebClient(
  { web }: StandInSettings,
  destinations: Destinations,
  environment: Environment,
  network: Network,
): WebClient {
  const identityEndpoints = getIdentityEndpoints(environment);
  return web
    ? createLocalWebClient({ allowedHosts: web, identityEndpoints, destinations }, network)
    : createGuardedClient(identityEndpoints, network);
}
