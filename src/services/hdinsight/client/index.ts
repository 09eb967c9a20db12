import { isConfidential } from '../../../model/urls';
import { ClusterError } from '../../http/cluster-error';
import type { Cluster, Yarn } from '../cluster';
import { parseAddress } from '../../http/address';
import { batchListShape, LivyClient, PROBE_PATH } from './livy';
import { type Reply, toClusterError } from '../../http/reply';
import { Transport, type TransportOptions } from '../../http/transport';
import { YarnClient } from './yarn';

export type ClusterKind = 'gateway' | 'plain';

export interface ConnectOptions extends TransportOptions {
  url: string;
  /** YARN's resource manager. A gateway has its own, which this replaces. */
  yarnUrl?: string;
  /** The detected kind of each address, so that it is probed only once. */
  kinds?: Map<string, ClusterKind>;
}

/** People paste the address of Livy, or of its batches, as often as the cluster's. */
function withoutLivyPath(address: string): string {
  const { origin } = new URL(address);
  const path = address.slice(origin.length);
  return origin + path.replace(/\/batches$/i, '').replace(/\/livy$/i, '');
}

function isHdInsight(address: string): boolean {
  return /\.azurehdinsight\.[a-z]+\.?$/.test(new URL(address).hostname);
}

/** Throws `ClusterError` for an invalid address, and for one whose kind cannot be detected. */
export async function connectCluster(options: ConnectOptions): Promise<Cluster> {
  const url = withoutLivyPath(parseAddress(options.url, "cluster's address"));
  const configuredYarn = options.yarnUrl?.trim() ? connectYarn(options, options.yarnUrl) : undefined;
  const transport = new Transport(options, url);
  const kind = options.kinds?.get(url) ?? (isHdInsight(url) ? 'gateway' : await detectKind(transport, url));
  options.kinds?.set(url, kind);
  if (kind === 'plain') return { url, livy: new LivyClient(transport, url), yarn: configuredYarn };
  return {
    url,
    livy: new LivyClient(transport, `${url}/livy`),
    yarn: configuredYarn ?? new YarnClient(transport, `${url}/yarnui`, 'gateway'),
    isYarnAssumed: !configuredYarn,
  };
}

/** Either answer needs a list of batches as proof: a gateway taken for plain Livy would lose its YARN. */
async function detectKind(transport: Transport, url: string): Promise<ClusterKind> {
  const asGateway = await transport.request(`${url}/livy${PROBE_PATH}`);
  if (listsBatches(asGateway)) return 'gateway';
  if (![200, 404, 405].includes(asGateway.status)) throw toClusterError(asGateway);
  const asPlain = await transport.request(url + PROBE_PATH);
  if (listsBatches(asPlain)) return 'plain';
  const { kind, message } = toClusterError(asPlain);
  throw new ClusterError(kind, `No Livy answers at ${url}/livy/batches or ${url}/batches. ${message}`);
}

function listsBatches(reply: Reply): boolean {
  return reply.status === 200 && batchListShape.safeParse(reply.json).success;
}

function connectYarn(options: ConnectOptions, yarnUrl: string): Yarn {
  const base = parseAddress(yarnUrl, 'YARN address').replace(/\/ws\/v1(\/cluster)?$/, '');
  if (base.endsWith('/yarnui')) return new YarnClient(new Transport(options, base), base, 'gateway');
  // An open YARN on plain HTTP beside a Livy with a login is common, and works without that login.
  const anonymous = !options.allowInsecureHttp && !isConfidential(new URL(base));
  const access = anonymous ? { ...options, authorization: () => Promise.resolve(undefined) } : options;
  return new YarnClient(new Transport(access, base, 'anyOrigin'), base, 'direct');
}
