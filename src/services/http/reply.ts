import { decode } from 'html-entities';
import * as z from 'zod';
import { ClusterError } from './cluster-error';

export interface Reply {
  /** The method and address, for messages. */
  call: string;
  status: number;
  headers: Headers;
  text: string;
  /** Undefined where the body is not JSON. */
  json: unknown;
  /** The credential that was sent, which an error page may echo. */
  credential?: string;
}

const MAX_LINE_CHARS = 500;
const MAX_SUMMARISED_CHARS = 32_768;

export function oneLine(text: string): string {
  const line = text
    .slice(0, MAX_SUMMARISED_CHARS)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  // Cut between words, since half a secret would no longer be recognised and masked.
  return line.length <= MAX_LINE_CHARS
    ? line
    : `${line.slice(0, line.lastIndexOf(' ', MAX_LINE_CHARS) + 1)}…`;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const serverMessage = z.union([
  z.string(),
  z.object({ msg: z.string() }).transform((body) => body.msg),
  z
    .object({ RemoteException: z.object({ message: z.string() }) })
    .transform((body) => body.RemoteException.message),
]);

/** The message of an error in Livy's or YARN's format; undefined for any other body. */
export function getServerMessage(reply: Reply): string | undefined {
  return serverMessage.safeParse(reply.json).data;
}

/** A page's title and first headings, or failing those its words. */
function summariseHtml(html: string): string {
  const page = html.slice(0, MAX_SUMMARISED_CHARS);
  const headings = [...page.matchAll(/<(?:title|h[1-3])\b[^<>]*>([^<]*)/gi)]
    .map((match) => (match[1] ?? '').trim())
    .filter((heading) => heading !== '');
  if (headings.length > 0) return decode([...new Set(headings)].slice(0, 3).join(' / '));
  return decode(page.replace(/<(?:style|script)\b[^<]*|<[^<>]*>/gi, ' '));
}

/** What the body says, in one line. */
export function summarise(reply: Reply): string {
  const text = getServerMessage(reply) ?? (/^\s*</.test(reply.text) ? summariseHtml(reply.text) : reply.text);
  return oneLine(reply.credential ? text.replaceAll(reply.credential, '***') : text);
}

function redirectTarget(reply: Reply): string {
  const location = reply.headers.get('location') ?? '';
  // Only the origin: a sign-in redirect carries tokens in its query.
  return URL.canParse(location) ? new URL(location).origin : 'another path';
}

/** The error for an unsuccessful or unexpected reply. */
export function toClusterError(reply: Reply): ClusterError {
  const { call, status } = reply;
  const summary = summarise(reply);
  const answered = `${call} answered ${status}${summary ? `: ${summary}` : ''}`;
  if (status === 401 || status === 403) {
    const problem = reply.credential ? 'refused the login' : 'wants a login, and none was sent';
    return new ClusterError(
      'credentials',
      `The cluster ${problem}. Check the linked service's credentials. ${answered}`,
      true,
    );
  }
  if (status === 429) return new ClusterError('unreachable', `The cluster is limiting requests. ${answered}`);
  if (status >= 300 && status < 400) {
    const message = `${call} was redirected (${status}) to ${redirectTarget(reply)}, and did not follow.`;
    return new ClusterError('unreachable', message, true);
  }
  const isRefusal = (status < 500 && status !== 408) || status === 501;
  return new ClusterError(
    'unreachable',
    status < 300 ? `Unexpected reply. ${answered}` : answered,
    isRefusal,
  );
}

/** The body of a successful reply, which must have the given shape. */
export function parseBody<T>(reply: Reply, shape: z.ZodType<T>): T {
  const parsed = reply.status >= 200 && reply.status < 300 ? shape.safeParse(reply.json) : undefined;
  if (!parsed?.success) throw toClusterError(reply);
  return parsed.data;
}
