/** Takes one cluster a step further through its creation or deletion. Attempts and the watchdog all do this, also at once. */
import { formatDuration } from '../../../expressions';
import type { CurrentDeployment } from '../../../model/deployment';
import { JobError } from '../../../model/failure';
import { HOUR_MS, MINUTE_MS } from '../../../model/time';
import { catchJobError } from '../../../pipelines/job-errors';
import { maskerFor } from '../../../secrets/masker-for';
import { readClusterSecrets } from '../../../store/cluster-secrets';
import { acceptsJobs, changeCluster, type OnDemandCluster } from '../../../store/on-demand-clusters';
import type { AppContext } from '../../app-context';
import { connectToOnDemandCluster } from '../connect';
import { getClusterSpec } from './cluster-spec';
import { prepareCreation } from './creation';
import { CALL_DEADLINE_MS } from './http-client';
import { openResourceManager } from './locations';
import { toCreateParameters } from './request';
import type { ClusterResource, ResourceManager } from './resource-manager';

/** As in Data Factory. Script actions get as long again. */
const CREATION_LIMIT_MS = 2 * HOUR_MS;
const LIVY_LIMIT_MS = 20 * MINUTE_MS;
const CREATE_AGAIN_AFTER_MS = 2 * CALL_DEADLINE_MS;
/** No execution lives longer, so no PUT is sent later. The scan for orphans finds one that Azure itself has held up. */
const MAX_REQUEST_DELAY_MS = 15 * MINUTE_MS;
const SLOW_DELETION_MS = 2 * HOUR_MS;

class ClusterProvisioner {
  constructor(
    private readonly context: AppContext,
    private readonly current: CurrentDeployment,
    public cluster: OnDemandCluster,
  ) {}

  async advance(): Promise<void> {
    const { state, orderedAt, seen } = this.cluster;
    if (state === 'gone') return;
    if (state === 'deleting' && orderedAt === undefined && !seen) return this.markGone();
    const error = await catchJobError(() => this.followAzure());
    if (error instanceof JobError) await this.recordError(error);
    if (this.cluster.state === 'creating') await this.checkCreationTime();
  }

  private async followAzure(): Promise<void> {
    const azure = await openResourceManager(this.context, this.current, this.cluster.site);
    const found = await azure.get(this.cluster.name);
    if (!found) return this.whenAbsent(azure);
    if (found.owner !== (await readClusterSecrets(this.context))?.owner) {
      await this.markForDeletion(
        "A cluster of that name exists without this app's tag, so it is left alone.",
      );
      return this.markGone();
    }
    await this.change(() => ({ seen: true, troubleSince: undefined }));
    if (found.state === 'failed') await this.whenFailed(found);
    else if (found.state === 'deleting') await this.markForDeletion('Someone else is deleting it.');
    else if (this.cluster.state === 'creating') await this.followCreation(found);
    if (this.cluster.state === 'deleting' && found.state !== 'deleting') await azure.delete(found.name);
    else if (found.state === 'deleting') this.warnIfSlow('Azure is still deleting it.');
  }

  /** A failed patch or resize leaves a cluster whose jobs run on, and that one is kept. */
  private async whenFailed({ detail }: ClusterResource): Promise<void> {
    const works =
      this.cluster.state === 'ready' && !(await probeLivy(this.context, this.current, this.cluster));
    if (!works) await this.markForDeletion(detail);
  }

  private async whenAbsent(azure: ResourceManager): Promise<void> {
    const { state, seen, orderedAt = -Infinity, users } = this.cluster;
    const sinceRequestMs = this.context.now() - orderedAt;
    if (seen || (state === 'deleting' && sinceRequestMs >= MAX_REQUEST_DELAY_MS)) {
      await this.markForDeletion('Someone else deleted it.');
      await this.markGone();
    } else if (state === 'creating' && users.length > 0 && sinceRequestMs >= CREATE_AGAIN_AFTER_MS) {
      await this.create(azure);
    }
  }

  /** Whoever moves `orderedAt` sends the PUT. A second one would be for the same name, so it can add no cluster. */
  private async create(azure: ResourceManager): Promise<void> {
    const { name, orderedAt: before } = this.cluster;
    const request = toCreateParameters(
      await prepareCreation(this.context, this.current, this.cluster, azure),
    );
    let won = false;
    await this.change(({ state, orderedAt }) => {
      won = state === 'creating' && orderedAt === before;
      return won && { orderedAt: this.context.now() };
    });
    if (!won) return;
    this.log('info', `Creating on-demand cluster ${name}.`);
    await azure.create(name, request);
    await this.change(() => ({ troubleSince: undefined, progress: 'Azure has accepted it.' }));
  }

  /** It is ready once Livy answers, which can be well after Azure says Running. */
  private async followCreation({ state, detail, hosts }: ClusterResource): Promise<void> {
    if (state !== 'running' || hosts.length === 0)
      return this.change(() => ({ progress: `Azure is at stage ${detail}.` }));
    const { url, errors } = await this.findGateway(hosts);
    const now = this.context.now();
    await this.change(({ state, runningSince = now }) => {
      if (state !== 'creating') return false;
      if (url) return { state: 'ready', since: now, url, progress: undefined };
      return {
        runningSince,
        progress: this.masked(`It is running, but Livy does not answer: ${errors.join(' ')}`),
      };
    });
    if (url) this.log('info', `On-demand cluster ${this.cluster.name} is ready.`);
  }

  /** A network's rules may close the public address, and the internal one can be reached only from that network. */
  private async findGateway(hosts: string[]): Promise<{ url?: string; errors: string[] }> {
    const errors: string[] = [];
    for (const url of hosts.map((host) => this.context.destinations.gatewayUrl(host))) {
      const error = await probeLivy(this.context, this.current, { ...this.cluster, url });
      if (!error) return { url, errors };
      errors.push(error.message);
    }
    return { errors };
  }

  private async checkCreationTime(): Promise<void> {
    const { since, runningSince = Infinity, version, site, progress = '' } = this.cluster;
    const { service } = getClusterSpec(await this.context.store.definitions.factory(version), site);
    const limitMs = CREATION_LIMIT_MS * (service.scriptActions.length > 0 ? 2 : 1);
    const now = this.context.now();
    if (now >= Math.min(since + limitMs, runningSince + LIVY_LIMIT_MS))
      await this.markForDeletion(
        `It was not ready after ${formatDuration(now - since)}. ${progress}`,
        'creating',
      );
  }

  private async recordError({ message, transient }: JobError): Promise<void> {
    const now = this.context.now();
    if (this.cluster.state !== 'creating') {
      if (this.cluster.state === 'deleting' && this.warnIfSlow(message)) return;
      return this.log('warn', `On-demand cluster ${this.cluster.name} will be looked at again: ${message}`);
    }
    await this.change(({ troubleSince = now }) => ({ troubleSince, progress: this.masked(message) }));
    const { seen, troubleSince = now } = this.cluster;
    // A cluster that Azure is known to be building is worth waiting for, whatever keeps the app from asking.
    if (!seen && (!transient || now - troubleSince >= this.context.settings.quietPeriodMs))
      await this.markForDeletion(message, 'creating');
  }

  private warnIfSlow(why: string): boolean {
    const { name, since, site } = this.cluster;
    const waitedMs = this.context.now() - since;
    if (waitedMs < SLOW_DELETION_MS) return false;
    const cluster = `On-demand cluster ${name} in resource group ${site.group.name}`;
    this.log(
      'error',
      `${cluster} is not deleted after ${formatDuration(waitedMs)}, and may cost money: ${why}`,
    );
    return true;
  }

  private async markForDeletion(why: string, only?: 'creating'): Promise<void> {
    let isMarked = false;
    await this.change((cluster) => {
      isMarked = only ? cluster.state === only : acceptsJobs(cluster);
      const failure = cluster.state === 'creating' ? this.masked(why) : undefined;
      return isMarked && { state: 'deleting', since: this.context.now(), failure };
    });
    if (isMarked) this.log('warn', `On-demand cluster ${this.cluster.name} is given up: ${why}`);
  }

  private async markGone(): Promise<void> {
    await this.change(() => ({ state: 'gone' }));
    this.log('info', `On-demand cluster ${this.cluster.name} is gone.`);
  }

  private async change(patch: (cluster: OnDemandCluster) => Partial<OnDemandCluster> | false): Promise<void> {
    const changed = await changeCluster(this.context.store, this.cluster.name, (cluster) => ({
      ...cluster,
      ...patch(cluster),
    }));
    this.cluster = changed ?? { ...this.cluster, state: 'gone', users: [] };
  }

  private masked(text: string): string {
    return maskerFor(this.context, this.current).text(text);
  }

  private log(level: 'info' | 'warn' | 'error', message: string): void {
    const { name, site } = this.cluster;
    this.context.log(level, this.masked(message), { cluster: name, linkedService: site.linkedService });
  }
}

/** What is wrong, unless Livy answers. */
export async function probeLivy(
  context: AppContext,
  current: CurrentDeployment,
  cluster: OnDemandCluster,
): Promise<JobError | undefined> {
  const services = { ...context, current, factory: current.factory };
  const result = await catchJobError(async () =>
    (await connectToOnDemandCluster(services, cluster)).livy.probe(),
  );
  return result instanceof JobError ? result : undefined;
}

/** Gives the cluster as it then is. `cluster` must have been read before this call. */
export async function advanceCluster(
  context: AppContext,
  current: CurrentDeployment,
  cluster: OnDemandCluster,
): Promise<OnDemandCluster> {
  const lifecycle = new ClusterProvisioner(context, current, cluster);
  await lifecycle.advance();
  return lifecycle.cluster;
}
