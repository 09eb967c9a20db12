/** From a linked service to the clients of its cluster. */
import type { ClusterAuth, ClusterService } from '../../model/linked-service';
import { JobError } from '../../model/failure';
import type { ClusterAddress } from '../../model/run';
import { bindService, findService } from '../../pipelines/linked-services';
import { findLogins, readClusterSecrets } from '../../store/cluster-secrets';
import { findCluster, type OnDemandCluster, readClusters } from '../../store/on-demand-clusters';
import { findClusterAddressError } from '../address-checks';
import type { ServiceContext } from '../app-context';
import { findDeployed, getAuth, getToken, readSecret } from '../credentials';
import type { ClusterTarget } from '../destinations';
import { connectCluster } from './client';
import type { Cluster } from './cluster';

function toBasic({ fetchedSecrets }: ServiceContext, userNameAndPassword: string): string {
  const encoded = Buffer.from(userNameAndPassword).toString('base64');
  fetchedSecrets.add(encoded);
  return `Basic ${encoded}`;
}

async function authorize(
  context: ServiceContext,
  service: ClusterService,
  login: ClusterAuth,
): Promise<string | undefined> {
  if (login.kind === 'none') return undefined;
  if (login.kind === 'basic')
    return toBasic(context, `${login.userName}:${await readSecret(context, service, login.password)}`);
  const [cluster = '', ...domain] = (/^\s*https?:\/\/([^/:]+)/i.exec(service.url)?.[1] ?? '').split('.');
  const scope = `https://${cluster.replace(/-int$/, '')}.clusteraccess.${domain.join('.')}/.default`;
  return `Bearer ${await getToken(context, service, scope)}`;
}

async function connect(
  context: ServiceContext,
  target: ClusterTarget,
  service?: ClusterService,
): Promise<Cluster> {
  const { login, refusal, ...address } = context.destinations.cluster(target);
  if (refusal) throw refusal;
  const header =
    login.kind === 'given'
      ? toBasic(context, login.userNameAndPassword)
      : service && (await authorize(context, service, login));
  const cluster = await connectCluster({
    ...address,
    authorization: () => Promise.resolve(header),
    fetch: context.fetch,
    kinds: context.clusterKinds,
  });
  return context.settings.useYarn ? cluster : { ...cluster, yarn: undefined };
}

export async function connectToOnDemandCluster(
  context: ServiceContext,
  { name, url }: OnDemandCluster,
): Promise<Cluster> {
  const login = findLogins(await readClusterSecrets(context), name)?.gateway;
  if (!url || !login) throw new JobError('ClusterUnreachable', `On-demand cluster ${name} is not ready.`);
  return connect(context, {
    url,
    login: { kind: 'given', userNameAndPassword: `${login.userName}:${login.password}` },
  });
}

export async function connectToCluster(
  context: ServiceContext,
  { linkedService, parameters, instance }: ClusterAddress,
): Promise<Cluster> {
  const defined = findService(context.factory, linkedService, 'cluster', 'onDemandCluster');
  if (defined.kind === 'onDemandCluster') {
    const created = findCluster(await readClusters(context.store), instance);
    if (created && created.state !== 'gone') return connectToOnDemandCluster(context, created);
    throw new JobError('ClusterUnreachable', `On-demand cluster ${instance} has been deleted.`);
  }
  const service = bindService(defined, parameters);
  // The login may have changed together with the YARN address, and then it is not for the old one.
  const deployed = findDeployed(context, service);
  const { yarnUrl } = deployed && !deployed.yarnUrl?.includes('@') ? deployed : service;
  const { url, allowInsecureHttp } = service;
  const refusal = findClusterAddressError(defined, service);
  return connect(
    context,
    { url, yarnUrl, allowInsecureHttp, login: getAuth(context, service), refusal },
    service,
  );
}
