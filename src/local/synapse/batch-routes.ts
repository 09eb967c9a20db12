import { json, type SimulatedReply, type SimulatedRequest } from '../simulator/http';
import type { JobRunner } from './job-runner';
import type { Batch, JobStore } from './job-store';
import { batchView, briefView } from './job-views';
import { batchShape, refuse, refuseBody, refuseMethod } from './requests';

const PAGE_SIZE = 20;

function view(batch: Batch, query: URLSearchParams): object {
  return query.get('detailed')?.toLowerCase() === 'true' ? batchView(batch) : briefView(batch);
}

/** A pool's batch API. */
export class BatchRoutes {
  constructor(
    private readonly store: JobStore,
    private readonly runner: JobRunner,
    private readonly listDelayMs: number,
  ) {}

  /** There is no idempotency, and a name may repeat. */
  create({ body, query }: SimulatedRequest, pool: string, now: number): SimulatedReply {
    const { data: request, error } = batchShape.safeParse(body);
    if (error) return refuseBody(error);
    const batch = this.store.add({ ...this.store.prepare(pool, now), kind: 'batch', request });
    return json(200, view(batch, query));
  }

  async list({ method, query }: SimulatedRequest, pool: string, now: number): Promise<SimulatedReply> {
    if (method !== 'GET') return refuseMethod(method);
    const from = Number(query.get('from') ?? 0);
    const size = Number(query.get('size') ?? PAGE_SIZE);
    if (![from, size].every((each) => Number.isSafeInteger(each) && each >= 0))
      return refuse(400, 'BadRequest', 'from and size are whole numbers, and not negative.');
    const page = this.store
      .listBatches(pool)
      .slice(from, from + Math.min(size, PAGE_SIZE))
      .filter(({ createdAt }) => createdAt + this.listDelayMs <= now);
    for (const batch of page) await this.runner.advance(batch);
    return json(200, { from, total: page.length, sessions: page.map((batch) => view(batch, query)) });
  }

  async handleBatch(
    { method, query }: SimulatedRequest,
    pool: string,
    id: number,
    now: number,
  ): Promise<SimulatedReply> {
    const batch = this.store.find(pool, id);
    if (batch?.kind !== 'batch') return refuse(404, 'NotFound', `Pool ${pool} has no batch ${id}.`);
    if (method === 'DELETE') {
      await this.runner.cancel(batch, now);
      return { status: 200, headers: {}, body: '' };
    }
    if (method !== 'GET') return refuseMethod(method);
    await this.runner.advance(batch);
    return json(200, view(batch, query));
  }
}
