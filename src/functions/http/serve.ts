import { STATUS_CODES } from 'node:http';
import type { HttpRequest, HttpResponseInit } from '@azure/functions';
import type { RouteName } from '../../api/endpoints';
import type { Problem } from '../../api/objects';
import type { Route } from '../../api/route';
import { routes } from '../../api/routes';
import { DeploymentRefused } from '../../api/routes/deploy';
import { ExpressionError } from '../../expressions';
import { RequestRefused } from '../../model/errors';
import { type AppContext, maskError } from '../../services/app-context';
import type { Call } from '../../api/route';
import { stringifyJson } from '../../model/json-text';
import { StorageError } from '../../store/storage-error';
import { BadRequest, parseRequest } from './parse-request';

const COMMON_HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff' };

function toProblem(context: AppContext, route: Route, error: unknown): Omit<Problem, 'type' | 'title'> {
  if (error instanceof BadRequest) return { status: error.status, detail: error.message, field: error.field };
  if (error instanceof DeploymentRefused) {
    return { status: 422, detail: error.message, diagnostics: error.diagnostics, overdue: error.overdue };
  }
  if (error instanceof RequestRefused) {
    return {
      status: { notFound: 404, conflict: 409, invalid: 400, tooLarge: 413 }[error.kind],
      detail: error.message,
      field: error.field,
    };
  }
  if (error instanceof ExpressionError) return { status: 400, detail: error.message };
  const message = maskError(context, error);
  context.log('error', message, { route: `${route.method} ${route.path}` });
  if (route.key === 'none') return { status: 503, detail: 'The app cannot serve. Its log says why.' };
  return error instanceof StorageError
    ? { status: 503, detail: `The app's own storage is not answering: ${message}. Try again.` }
    : { status: 500, detail: `The app failed: ${message}` };
}

/** A web page can make a browser POST to an app that has no keys, as a local one has. */
function refuseOtherSites(request: HttpRequest): void {
  const site = request.headers.get('sec-fetch-site');
  if (
    request.method === 'GET' ||
    site === null ||
    site === 'same-origin' ||
    request.headers.has('x-functions-key')
  )
    return;
  throw new BadRequest('Requests from other sites need the key in the x-functions-key header.');
}

export async function serve(
  context: AppContext,
  name: RouteName,
  request: HttpRequest,
): Promise<HttpResponseInit> {
  const route: Route = routes[name];
  try {
    refuseOtherSites(request);
    const idempotencyKey = request.headers.get('idempotency-key') ?? undefined;
    const call: Call = {
      ...(await parseRequest(route, request)),
      idempotencyKey,
      headers: request.headers,
      replyHeaders: {},
    };
    const reply = await route.handle(context, call);
    const type = typeof route.reply === 'string' ? route.reply : 'application/json';
    const headers = { ...COMMON_HEADERS, 'content-type': `${type}; charset=utf-8`, ...call.replyHeaders };
    return {
      status: route.status ?? 200,
      headers,
      body: typeof reply === 'string' ? reply : stringifyJson(reply),
    };
  } catch (error) {
    const { status, ...rest } = toProblem(context, route, error);
    const problem: Problem = { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status, ...rest };
    return {
      status,
      headers: { ...COMMON_HEADERS, 'content-type': 'application/problem+json' },
      body: stringifyJson(problem),
    };
  }
}
