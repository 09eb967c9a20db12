import * as z from 'zod';
import { ClusterError } from '../../http/cluster-error';
import type { Batch, Livy, LivyRequest, SubmitReply } from '../cluster';
import { NotSentError } from '../../http/exchange';
import { describeError } from '../../http/network-error';
import { parseBody, getServerMessage, summarise, toClusterError, type Reply } from '../../http/reply';
import { MAX_LIST_BYTES, type Transport } from '../../http/transport';

const batchShape = z
  .object({
    id: z.int().nonnegative(),
    state: z.string(),
    appId: z.string().nullish(),
    name: z.string().nullish(),
  })
  .transform(({ id, state, appId, name }): Batch => ({
    id,
    state,
    applicationId: appId || null,
    name: name ?? null,
  }));
export const batchListShape = z.object({ total: z.int(), sessions: z.array(batchShape) });
const logShape = z.object({ log: z.array(z.string()) });
const deletedShape = z.object({ msg: z.string() });

export const PROBE_PATH = '/batches?from=0&size=1';
const PAGE_SIZE = 2000;
const PAGE_OVERLAP = 100;
const MAX_BATCHES = 100_000;

export class LivyClient implements Livy {
  constructor(
    private readonly transport: Transport,
    private readonly base: string,
  ) {}

  async probe(): Promise<void> {
    parseBody(await this.transport.request(this.base + PROBE_PATH), batchListShape);
  }

  async submit(request: LivyRequest, deadlineMs: number): Promise<SubmitReply> {
    if (!(deadlineMs > 0)) return { kind: 'notSent', message: 'No time was left to send the request.' };
    try {
      const call = { method: 'POST', body: request, deadlineMs } as const;
      return classifySubmission(await this.transport.request(`${this.base}/batches`, call));
    } catch (error) {
      if (!(error instanceof NotSentError)) return { kind: 'unknown', message: describeError(error) };
      const kinds = {
        credentials: 'credentials',
        misconfigured: 'rejected',
        unreachable: 'notSent',
      } as const;
      return { kind: kinds[error.kind], message: error.message };
    }
  }

  async getBatch(id: number): Promise<Batch | null> {
    const reply = await this.transport.request(`${this.base}/batches/${id}`);
    if (isGone(reply)) return null;
    const batch = parseBody(reply, batchShape);
    if (batch.id !== id) throw toClusterError(reply);
    return batch;
  }

  async findBatch(name: string): Promise<Batch | null | 'namesUnsupported'> {
    // Livy would take these for an id or for another route, and no batch can be reached by them.
    if (/^(\d*|\.\.?)$/.test(name)) return null;
    const reply = await this.transport.request(`${this.base}/batches/${encodeURIComponent(name)}`);
    if (isGone(reply)) return null;
    if (reply.status === 400 && getServerMessage(reply)?.includes('For input string'))
      return 'namesUnsupported';
    const batch = parseBody(reply, batchShape);
    if (batch.name !== null && batch.name !== name) throw toClusterError(reply);
    return batch;
  }

  /** Removals shift Livy's offsets, so pages overlap, and each must begin with a batch already seen. */
  async listBatches(): Promise<Batch[]> {
    const batches = new Map<number, Batch>();
    for (let from = 0; from < MAX_BATCHES; from += PAGE_SIZE - PAGE_OVERLAP) {
      const page = await this.readPage(from, PAGE_SIZE);
      if (from > 0 && !batches.has(page.sessions[0]?.id ?? -1)) {
        throw new ClusterError(
          'unreachable',
          `The batches at ${this.base} could not be listed without a gap.`,
        );
      }
      for (const batch of page.sessions) batches.set(batch.id, batch);
      if (from + page.sessions.length >= page.total) return [...batches.values()];
    }
    throw new ClusterError(
      'unreachable',
      `Livy at ${this.base} holds more than ${MAX_BATCHES} batches. Delete the finished ones.`,
    );
  }

  async listNewestBatches(count: number): Promise<Batch[]> {
    const { total, sessions } = await this.readPage(0, count);
    return total <= count ? sessions : [...sessions, ...(await this.readPage(total - count, count)).sessions];
  }

  async readLog(id: number): Promise<string | null> {
    const reply = await this.transport.request(`${this.base}/batches/${id}/log?from=0&size=-1`);
    return isGone(reply) ? null : parseBody(reply, logShape).log.join('\n');
  }

  async deleteBatch(id: number): Promise<void> {
    const reply = await this.transport.request(`${this.base}/batches/${id}`, { method: 'DELETE' });
    if (!isGone(reply) && reply.status !== 204) parseBody(reply, deletedShape);
  }

  private async readPage(from: number, size: number): Promise<z.output<typeof batchListShape>> {
    const url = `${this.base}/batches?from=${from}&size=${size}`;
    return parseBody(await this.transport.request(url, { maxBytes: MAX_LIST_BYTES }), batchListShape);
  }
}

/** A gateway with no route to Livy says 404 too, and that says nothing about the batch. */
function isGone(reply: Reply): boolean {
  return reply.status === 404 && /^Session .*(not found|already stopped)/.test(getServerMessage(reply) ?? '');
}

/** The result is `accepted` or `unknown`, unless the reply proves that nothing was launched. */
function classifySubmission(reply: Reply): SubmitReply {
  const { status } = reply;
  const batch = status === 200 || status === 201 ? batchShape.safeParse(reply.json).data : undefined;
  if (batch) return { kind: 'accepted', batch };

  const own = getServerMessage(reply);
  const refusal = `Livy refused the job: ${summarise(reply)}`;
  if (status === 403 && own?.includes('not allowed to impersonate'))
    return { kind: 'rejected', message: refusal };
  if (status === 401 || status === 403)
    return { kind: 'credentials', message: toClusterError(reply).message };
  if (status === 400 && own !== undefined) {
    // Anchored, because other refusals quote the user's own text.
    const reason = own.replace(/^Rejected, (Reason: )?/, '');
    if (reason.startsWith('too many sessions')) return { kind: 'notSent', message: refusal };
    if (reason.startsWith('Duplicate session name')) return { kind: 'duplicateName' };
    return { kind: 'rejected', message: refusal };
  }
  if (status === 400 && reply.text.includes('Missing Required Header for CSRF protection')) {
    return { kind: 'rejected', message: 'Livy refused the job: a proxy removed the X-Requested-By header.' };
  }
  return { kind: 'unknown', message: toClusterError(reply).message };
}
