import { fetchFrom } from '../simulator/fetch';
import { type Delivery, json, type SimulatedReply, type SimulatedRequest } from '../simulator/http';
import { getNetworkId } from './creation-rules';
import { armError, ResourceManager } from './resource-manager';
import type { AzureCall, AzureOptions, ClusterState, SimulatedAzureCluster, TokenRequest } from './types';

const TOKEN_PREFIX = 'stand-in-token-for-';
const MAX_CALLS_KEPT = 1000;
const LATEST_SECRET_VERSION = '0'.repeat(32);
/** The times are in seconds since 1970. */
const SECRET_ATTRIBUTES = {
  enabled: true,
  created: 1_700_000_000,
  updated: 1_700_000_000,
  recoveryLevel: 'Recoverable+Purgeable',
};

function remember<T>(list: T[], item: T): void {
  if (list.push(item) > MAX_CALLS_KEPT) list.shift();
}

/** Resource Manager, Entra ID and Key Vault, with no timer and no socket. */
export class SimulatedAzure {
  /** The latest ones, oldest first. */
  readonly calls: AzureCall[] = [];
  readonly tokenRequests: TokenRequest[] = [];
  private readonly manager: ResourceManager;

  /** `options` is read at each call, so a test may change it at any time. */
  constructor(readonly options: AzureOptions) {
    this.manager = new ResourceManager(options);
  }

  /** Answers requests to any host. */
  readonly fetch: typeof fetch = (input, init) => {
    const { host, protocol } = new URL(input instanceof Request ? input.url : input);
    const address = { host, 'x-forwarded-proto': protocol.slice(0, -1) };
    const send = fetchFrom((call) => this.receive({ ...call, headers: { ...call.headers, ...address } }));
    return send(input, init);
  };

  /** Every cluster that was ever created, oldest first. */
  get clusters(): readonly SimulatedAzureCluster[] {
    return this.manager.clusters;
  }

  /** The clusters that have not been deleted, and so would be billed. */
  existing(): SimulatedAzureCluster[] {
    return this.manager.existing();
  }

  getState(cluster: SimulatedAzureCluster): ClusterState {
    return this.manager.getState(cluster);
  }

  /** The cluster whose gateway answers at this host. */
  runningAt(hostname: string): SimulatedAzureCluster | undefined {
    const cluster = this.existing().find(({ name, request, plan }) =>
      ((getNetworkId(request) && plan.reachable) || ['public']).some(
        (side) => hostname === `${name}${side === 'internal' ? '-int' : ''}.azurehdinsight.net`,
      ),
    );
    return cluster && this.getState(cluster) === 'running' ? cluster : undefined;
  }

  /** As if someone else had deleted it. */
  deleteExternally(cluster: SimulatedAzureCluster): void {
    cluster.vanishedAt = this.options.now();
    this.manager.save(cluster);
  }

  receive(request: SimulatedRequest): Delivery {
    const { method, path } = request;
    const service = path.startsWith('/tokens') ? 'entra' : path.startsWith('/vaults/') ? 'vault' : 'arm';
    const call = { service, method, path } as const;
    remember(this.calls, call);
    const fault = this.options.fault?.(call);
    if (!fault) return this.answer(service, request);
    if (fault.tookEffect) this.answer(service, request);
    if (typeof fault.reply === 'string') return fault.reply;
    return armError(fault.reply, fault.code ?? 'ScriptedFault', fault.message ?? 'The call failed.');
  }

  private answer(service: AzureCall['service'], request: SimulatedRequest): SimulatedReply {
    if (service === 'entra') return this.issueToken((request.body ?? {}) as TokenRequest);
    const audience = `Bearer ${TOKEN_PREFIX}https://${service === 'arm' ? 'management' : 'vault'}.`;
    if (!request.headers.authorization?.startsWith(audience))
      return armError(401, 'InvalidAuthenticationTokenAudience', 'The token is not for this service.');
    return service === 'arm' ? this.manager.answer(request) : this.readSecret(request.path);
  }

  private issueToken(request: TokenRequest): SimulatedReply {
    remember(this.tokenRequests, request);
    if (typeof request.scope !== 'string') return json(400, { error_description: 'The scope is missing.' });
    if (this.options.admits?.(request) === false)
      return json(401, { error_description: 'AADSTS7000215: Invalid client secret provided.' });
    return json(200, { access_token: TOKEN_PREFIX + request.scope, expires_in: 3600 });
  }

  private readSecret(path: string): SimulatedReply {
    const [, , vault = '', , name = '', version = ''] = path.split('/').map(decodeURIComponent);
    const value = this.options.secret?.({ vault, name, version });
    if (value === undefined) return armError(404, 'SecretNotFound', `The vault has no secret ${name}.`);
    return json(200, {
      value,
      id: `https://${vault}/secrets/${name}/${version || LATEST_SECRET_VERSION}`,
      attributes: SECRET_ATTRIBUTES,
    });
  }
}
