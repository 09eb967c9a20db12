/** From a linked service to its workspace. */
import { JobError } from '../../model/failure';
import type { ClusterAddress } from '../../model/run';
import { bindService, findService } from '../../pipelines/linked-services';
import { findSynapseDomain, findWorkspaceAddressError } from '../address-checks';
import type { ServiceContext } from '../app-context';
import { getToken } from '../credentials';
import { parseAddress } from '../http/address';
import { Transport } from '../http/transport';
import { Workspace } from './workspace';

const PUBLIC_CLOUD = 'dev.azuresynapse.net';

const NO_ENDPOINT =
  'The activity names no linked service, and app setting SPARKSLICE_SYNAPSE_ENDPOINT is not set. ' +
  "Set it to the workspace's development endpoint, such as https://myworkspace.dev.azuresynapse.net.";

/** Fetches the token too, so that nothing but a request can fail later. */
export async function connectToWorkspace(
  context: ServiceContext,
  { linkedService, parameters }: ClusterAddress,
): Promise<Workspace> {
  const defined = findService(context.factory, linkedService, 'synapse');
  const service = bindService(defined, parameters);
  const endpoint = service.url || context.settings.synapseEndpoint;
  const scope = `https://${findSynapseDomain(endpoint ?? '') ?? PUBLIC_CLOUD}/.default`;
  const target = context.destinations.workspace({
    url: endpoint ?? '',
    refusal: endpoint
      ? findWorkspaceAddressError(defined, service)
      : new JobError('ClusterMisconfigured', NO_ENDPOINT),
    getToken: () => getToken(context, service, scope),
  });
  if (target.refusal) throw target.refusal;
  const url = parseAddress(target.url, "workspace's endpoint");
  const header = `Bearer ${await target.getToken()}`;
  const { allowInsecureHttp } = target;
  const options = { fetch: context.fetch, authorization: () => Promise.resolve(header), allowInsecureHttp };
  const state = context.workspaceStates.get(url) ?? {
    throttledUntil: 0,
    sentAt: [],
    lastBatchIndexes: new Map(),
  };
  context.workspaceStates.set(url, state);
  return new Workspace(url, new Transport(options, url), context.now, state);
}
