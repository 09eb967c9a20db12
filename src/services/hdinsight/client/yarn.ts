import * as z from 'zod';
import type { Application, DriverAttempt, DriverStream, Yarn } from '../cluster';
import { gatewayLogPages, nodeLogPages, openDriverLog } from './driver-log';
import { parseBody, getServerMessage, toClusterError, type Reply } from '../../http/reply';
import { MAX_LIST_BYTES, type Transport } from '../../http/transport';

const reportShape = z.object({
  id: z.string(),
  state: z.string(),
  finalStatus: z.string(),
  applicationTags: z.string().nullish(),
  diagnostics: z.string().nullish(),
  startedTime: z.number(),
  amContainerLogs: z.string().nullish(),
  logAggregationStatus: z.string().nullish(),
});
type Report = z.infer<typeof reportShape>;

const applicationShape = z.object({ app: reportShape });
const searchShape = z.object({ apps: z.object({ app: z.array(reportShape).nullish() }).nullable() });
const stateShape = z.object({ state: z.string() });
const attemptShape = z.object({
  id: z.int(),
  containerId: z.string().nullish(),
  nodeId: z.string().nullish(),
  logsLink: z.string().nullish(),
});
const attemptsShape = z.object({
  appAttempts: z.object({ appAttempt: z.array(attemptShape).nullish() }).nullable(),
});

const WAITING_STATES = ['NEW', 'NEW_SAVING', 'SUBMITTED', 'ACCEPTED'];
const SETTLED_AGGREGATION = ['SUCCEEDED', 'FAILED', 'TIME_OUT', 'DISABLED'];

export class YarnClient implements Yarn {
  constructor(
    private readonly transport: Transport,
    private readonly base: string,
    private readonly route: 'gateway' | 'direct',
  ) {}

  async getApplication(id: string): Promise<Application | null> {
    const reply = await this.transport.request(this.applicationUrl(id));
    if (isUnknownApplication(reply, id)) return null;
    const { app } = parseBody(reply, applicationShape);
    if (app.id !== id) throw toClusterError(reply);
    return toApplication(app);
  }

  async findByTag(tag: string): Promise<Application[]> {
    const stored = tag.toLowerCase();
    const url = `${this.base}/ws/v1/cluster/apps?applicationTags=${encodeURIComponent(stored)}`;
    const { apps } = parseBody(await this.transport.request(url, { maxBytes: MAX_LIST_BYTES }), searchShape);
    // A gateway that drops the query returns every application.
    return (apps?.app ?? [])
      .map(toApplication)
      .filter((application) => application.tags.some((other) => other.toLowerCase() === stored))
      .sort((a, b) => a.startedAt - b.startedAt || a.id.length - b.id.length || (a.id < b.id ? -1 : 1));
  }

  async kill(id: string): Promise<void> {
    const call = { method: 'PUT', body: { state: 'KILLED' } } as const;
    const reply = await this.transport.request(`${this.applicationUrl(id)}/state`, call);
    if (!isUnknownApplication(reply, id)) parseBody(reply, stateShape);
  }

  async listDrivers(applicationId: string): Promise<DriverAttempt[]> {
    const reply = await this.transport.request(`${this.applicationUrl(applicationId)}/appattempts`);
    if (isUnknownApplication(reply, applicationId)) return [];
    // An attempt that is still in the queue has no container, and so no driver.
    return (parseBody(reply, attemptsShape).appAttempts?.appAttempt ?? [])
      .flatMap(({ id, containerId, nodeId, logsLink }) =>
        containerId ? [{ number: id, containerId, nodeId: nodeId ?? '', logsLink: logsLink ?? '' }] : [],
      )
      .sort((a, b) => a.number - b.number);
  }

  openLog(driver: DriverAttempt, stream: DriverStream): Promise<AsyncIterable<string> | null> {
    const pages = (this.route === 'gateway' ? gatewayLogPages : nodeLogPages)(this.base, driver);
    return openDriverLog(this.transport, pages, { containerId: driver.containerId, stream });
  }

  pageUrl(applicationId: string): string {
    const headNode = this.route === 'gateway' ? '/hn' : '';
    return `${this.base}${headNode}/cluster/app/${encodeURIComponent(applicationId)}`;
  }

  private applicationUrl(id: string): string {
    return `${this.base}/ws/v1/cluster/apps/${encodeURIComponent(id)}`;
  }
}

/** YARN answers an unknown route with the same exception, but without these words. */
function isUnknownApplication(reply: Reply, id: string): boolean {
  return reply.status === 404 && (getServerMessage(reply)?.includes(`${id} not found`) ?? false);
}

/** The final status is set while the state is still RUNNING, so it counts only once that is FINISHED. */
function toStatus({ state, finalStatus }: Report): Application['status'] {
  if (WAITING_STATES.includes(state)) return 'waiting';
  if (state === 'KILLED') return 'killed';
  if (state === 'FAILED') return 'failed';
  if (state !== 'FINISHED') return 'running';
  if (finalStatus === 'SUCCEEDED') return 'succeeded';
  return finalStatus === 'KILLED' ? 'killed' : 'failed';
}

function toApplication(report: Report): Application {
  const status = toStatus(report);
  const tags = (report.applicationTags ?? '').split(',').filter((tag) => tag !== '');
  const batchId = tags.map((tag) => /^livy-batch-(\d+)-\w+$/.exec(tag)?.[1]).find((id) => id !== undefined);
  const killedInQueue = status === 'killed' && !report.amContainerLogs;
  return {
    id: report.id,
    status,
    tags,
    batchId: batchId === undefined ? null : Number(batchId),
    diagnostics: report.diagnostics ?? '',
    startedAt: report.startedTime,
    logsSettled: killedInQueue || SETTLED_AGGREGATION.includes(report.logAggregationStatus ?? 'DISABLED'),
  };
}
