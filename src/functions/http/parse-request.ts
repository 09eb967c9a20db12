import type { HttpRequest } from '@azure/functions';
import type { z } from 'zod';
import type { Route } from '../../api/route';
import { decodeFile } from '../../definitions/text/decode';
import { isArrayOrObject, type Json, JsonNumber, nestsDeeperThan } from '../../model/json';
import { parseJson } from '../../model/json-text';

const MAX_JSON_BYTES = 64 * 1024 * 1024;
const MAX_JSON_NESTING = 100;

export class BadRequest extends Error {
  constructor(
    message: string,
    readonly field?: string,
    readonly status: 400 | 411 | 413 = 400,
  ) {
    super(message);
  }
}

function describeIssue(schema: z.ZodObject, issue: z.core.$ZodIssue): BadRequest {
  if (issue.code === 'unrecognized_keys') {
    const key = issue.keys[0]?.slice(0, 100);
    return new BadRequest(`"${key}" is not known here. Use: ${Object.keys(schema.shape).join(', ')}.`, key);
  }
  if (issue.path.length === 0) return new BadRequest('The body must be a JSON object.', 'body');
  const field = issue.path.map(String).join('.');
  return new BadRequest(`${field}${issue.message.startsWith('must') ? '' : ':'} ${issue.message}.`, field);
}

const KINDS: Record<string, string> = {
  string: 'text',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object',
  int: 'a whole number',
};

/** For the fields that have no message of their own. */
function describeExpected(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type') return `must be ${KINDS[issue.expected] ?? `a ${issue.expected}`}`;
  const unit = issue.origin === 'string' ? ' characters long' : '';
  if (issue.code === 'too_small') return `must be at least ${issue.minimum}${unit}`;
  return issue.code === 'too_big' ? `must be at most ${issue.maximum}${unit}` : undefined;
}

function parse(schema: z.ZodObject, value: unknown): unknown {
  const parsed = schema.safeParse(value, { error: describeExpected });
  if (parsed.success) return parsed.data;
  const { issues } = parsed.error;
  // A misspelt key also shows as a missing one, and is the better thing to point at.
  throw describeIssue(schema, issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0]!);
}

/** A number directly in the body is a route's option. One further down is a user's value, and keeps its spelling. */
function toPlainOptions(body: Json): unknown {
  const toPlain = (value: Json): Json => (value instanceof JsonNumber ? Number(value) : value);
  if (!isArrayOrObject(body) || Array.isArray(body)) return toPlain(body);
  return Object.fromEntries(Object.entries(body).map(([key, value]) => [key, toPlain(value)]));
}

function parseBody(bytes: Uint8Array): unknown {
  if (bytes.length > MAX_JSON_BYTES) throw new BadRequest('The body is over 64 MB. Send less.', 'body', 413);
  let value: Json;
  try {
    value = parseJson(decodeFile(bytes).trim() || '{}');
  } catch {
    // The parser's own message quotes the text, which may hold a secret.
    throw new BadRequest('The body is not valid JSON. Check its quotes and commas.', 'body');
  }
  if (!nestsDeeperThan(value, MAX_JSON_NESTING)) return toPlainOptions(value);
  throw new BadRequest(`The body nests deeper than ${MAX_JSON_NESTING} levels. Flatten it.`, 'body');
}

function refuseOptions(body: unknown): void {
  const [key] = typeof body === 'object' && body !== null ? Object.keys(body) : [];
  if (key !== undefined)
    throw new BadRequest('This route takes no options. Send no body.', key.slice(0, 100));
}

export async function parseRequest(
  route: Route,
  request: HttpRequest,
): Promise<Record<'params' | 'query' | 'body', unknown>> {
  const reads = route.method === 'GET';
  // `code` is the host's other way of taking a key. An empty filter is no filter, but a bare "?dryRun" is meant.
  const query = Object.fromEntries(
    [...request.query].filter(([name, value]) => name !== 'code' && !(reads && value === '')),
  );
  const [unexpected] = Object.keys(query);
  // An ignored "?dryRun=true" would do for real what was meant as a trial.
  if (unexpected !== undefined && !route.query && !reads) {
    throw new BadRequest(
      `This route takes nothing in its query. ${route.body ? 'Put options in the JSON body.' : 'Leave it out.'}`,
      unexpected.slice(0, 100),
    );
  }
  const bytes = reads ? new Uint8Array() : new Uint8Array(await request.arrayBuffer());
  // The host drops a chunked body. Going on would empty a file, or run with defaults in place of what was sent.
  if (!reads && bytes.length === 0 && request.headers.has('transfer-encoding')) {
    throw new BadRequest(
      'A chunked body does not reach the app. Send it with a Content-Length header.',
      'body',
      411,
    );
  }
  if (!route.body) refuseOptions(parseBody(bytes));
  return {
    params: route.params && parse(route.params, request.params),
    query: route.query && parse(route.query, query),
    body: typeof route.body === 'object' ? parse(route.body, parseBody(bytes)) : route.body && bytes,
  };
}
