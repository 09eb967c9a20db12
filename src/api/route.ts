import type * as z from 'zod';
import type { AppContext } from '../services/app-context';
import { type Endpoint, endpoints, type RouteName } from './endpoints';

export interface RouteSchema {
  summary: string;
  params?: z.ZodObject;
  query?: z.ZodObject;
  body?: z.ZodObject | 'bytes';
  /** Honours `Idempotency-Key`. */
  idempotent?: true;
  status?: 200 | 202;
  reply: z.ZodType | 'text/plain' | 'text/html';
}

/** A request's parts after parsing. */
export interface Call<Schema = unknown> {
  params: Schema extends { params: infer Params } ? z.output<Params> : unknown;
  query: Schema extends { query: infer Query } ? z.output<Query> : unknown;
  body: Schema extends { body: infer Body } ? (Body extends 'bytes' ? Uint8Array : z.output<Body>) : unknown;
  idempotencyKey?: string;
  headers: Pick<Headers, 'get'>;
  /** The handler may add to these. */
  replyHeaders: Record<string, string>;
}

export type Reply<Schema extends RouteSchema> = Schema['reply'] extends z.ZodType
  ? z.output<Schema['reply']>
  : string;

export interface Route extends RouteSchema, Endpoint {
  handle(context: AppContext, call: Call): unknown;
}

/** Joins a route's address, the schemas by which it is checked and documented, and its handler. */
export function defineRoute<const Schema extends RouteSchema>(
  name: RouteName,
  schema: Schema,
  handle: (context: AppContext, call: Call<Schema>) => Promise<Reply<Schema>> | Reply<Schema>,
): Schema & Endpoint & Pick<Route, 'handle'> {
  return { ...endpoints[name], ...schema, handle };
}
