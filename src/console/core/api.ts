import { endpoints, type RouteName } from '../../api/endpoints';
import type { ApiEventTrigger } from '../../api/event-objects';
import type { ApiPipeline, ApiSchedule, Page, Problem } from '../../api/objects';
import type { ReplyOf } from '../../api/routes';
import { parseJson, stringifyJson } from '../../model/json-text';
import { keyFor, replaceKey } from './keys';
import { type Query, toSearch } from './router';

/** Azure's load balancer gives up after 230 seconds; a request that outlives that will never be answered. */
const REPLY_TIMEOUT_MS = 240_000;

export interface Call {
  params?: Record<string, string>;
  query?: Query;
  body?: object;
  idempotencyKey?: string;
}

/** The status is 0 where the app gave no answer. */
export type ApiProblem = Pick<Problem, 'status' | 'detail'> & Partial<Problem>;

export class ApiError extends Error {
  constructor(readonly problem: ApiProblem) {
    super(problem.detail);
  }
}

export function toProblem(error: unknown): ApiProblem {
  if (error instanceof ApiError) return error.problem;
  return { status: 0, detail: error instanceof Error ? error.message : String(error) };
}

/** A message gives a field's flag after its name, for the command line: `start (--start)`. */
const FLAG_OF_FIELD = / \(--[a-z-]+\)/g;

async function toApiError(reply: Response): Promise<ApiError> {
  const problem = (await reply.json().catch(() => undefined)) as Problem | undefined;
  if (typeof problem?.detail === 'string')
    return new ApiError({ ...problem, detail: problem.detail.replace(FLAG_OF_FIELD, '') });
  return new ApiError({ status: reply.status, detail: `The app answered with status ${reply.status}.` });
}

export async function send(endpoint: RouteName, call: Call = {}): Promise<Response> {
  const { method, path: template, key: needs } = endpoints[endpoint];
  const path = template.replace(/\{(\w+)\}/g, (_, name: string) =>
    encodeURIComponent(call.params?.[name] ?? ''),
  );
  const url = location.origin + location.pathname.replace(/console\/?$/i, '') + path + toSearch(call.query);
  const level = needs === 'master' ? 'master' : 'function';
  for (;;) {
    const key = keyFor(level);
    const reply = await fetch(url, {
      method,
      headers: {
        ...(key !== null && { 'x-functions-key': key }),
        ...(call.body && { 'content-type': 'application/json' }),
        ...(call.idempotencyKey && { 'idempotency-key': call.idempotencyKey }),
      },
      body: call.body && stringifyJson(call.body),
      // Following a redirect would send the key to the new URL.
      redirect: 'error',
      signal: AbortSignal.timeout(REPLY_TIMEOUT_MS),
    }).catch(() => {
      throw new ApiError({
        status: 0,
        detail: 'The app is not answering. Check that it runs, and your connection.',
      });
    });
    if (reply.ok) return reply;
    if (reply.status !== 401) throw await toApiError(reply);
    if (!(await replaceKey(level, key)))
      throw new ApiError({ status: 401, detail: `This needs the ${level} key.` });
  }
}

export async function api<Name extends RouteName>(endpoint: Name, call?: Call): Promise<ReplyOf<Name>> {
  return parseJson<ReplyOf<Name>>(await (await send(endpoint, call)).text());
}

async function everyPage<T>(pageAt: (query: Query) => Promise<Page<T>>): Promise<T[]> {
  let page = await pageAt({});
  const items = page.items;
  while (page.next !== null) {
    page = await pageAt({ cursor: page.next });
    items.push(...page.items);
  }
  return items;
}

export const allSchedules = (): Promise<ApiSchedule[]> =>
  everyPage((query) => api('listSchedules', { query }));
export const allPipelines = (): Promise<ApiPipeline[]> =>
  everyPage((query) => api('listPipelines', { query }));
export const allEventTriggers = (): Promise<ApiEventTrigger[]> =>
  everyPage((query) => api('listEventTriggers', { query }));

export interface FactoryLists {
  pipelines: ApiPipeline[];
  schedules: ApiSchedule[];
  eventTriggers: ApiEventTrigger[];
}

export async function loadFactoryLists(): Promise<FactoryLists> {
  const [pipelines, schedules, eventTriggers] = await Promise.all([
    allPipelines(),
    allSchedules(),
    allEventTriggers(),
  ]);
  return { pipelines, schedules, eventTriggers };
}

/** `crypto.randomUUID` is missing on pages served over plain HTTP. */
export function newIdempotencyKey(): string {
  return crypto.getRandomValues(new Uint32Array(4)).join('-');
}
