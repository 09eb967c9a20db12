import { isHttp } from '../../../model/urls';
import { ClusterError } from '../../http/cluster-error';
import type { DriverAttempt, DriverStream } from '../cluster';
import { readHead, unescapeLog } from './log-page';
import { toClusterError } from '../../http/reply';
import { isRedirect, MAX_REDIRECTS, type OpenReply, readReply, type Transport } from '../../http/transport';

interface WantedLog {
  containerId: string;
  stream: DriverStream;
}

type PageResult = { text: AsyncIterable<string> } | { location: string | null } | 'absent';

const STALL_DEADLINE_MS = 60_000;

/** Older Hadoop leaves out the scheme. */
function parseLogsLink(base: string, { logsLink }: DriverAttempt): URL | undefined {
  const link = logsLink && URL.canParse(logsLink, base) ? new URL(logsLink, base) : undefined;
  return link && isHttp(link) ? link : undefined;
}

/** Without a gateway: the node, which redirects to the history server once the logs have moved. */
export function nodeLogPages(base: string, driver: DriverAttempt): URL[] {
  const link = parseLogsLink(base, driver);
  return link ? [link] : [];
}

/** Through a gateway: the node in both forms that clusters use, then the history server. */
export function gatewayLogPages(base: string, driver: DriverAttempt): URL[] {
  const link = parseLogsLink(base, driver);
  const pages: string[] = [];
  if (link) {
    pages.push(`${base}/${link.hostname}${link.pathname}`);
    if (link.port) pages.push(`${base}/${link.hostname}/port/${link.port}${link.pathname}`);
  }
  const [host, port] = driver.nodeId.split(':').map(encodeURIComponent);
  if (host && port) {
    const container = encodeURIComponent(driver.containerId);
    const user = link?.pathname.split('/').findLast((segment) => segment !== '') ?? 'livy';
    pages.push(`${base}/jobhistory/logs/${host}/port/${port}/${container}/${container}/${user}`);
  }
  return pages.map((page) => new URL(page));
}

/** The log from the first page that has it. Null only where YARN itself says that the log is not there. */
export async function openDriverLog(
  transport: Transport,
  pages: URL[],
  wanted: WantedLog,
): Promise<AsyncIterable<string> | null> {
  const failures: ClusterError[] = [];
  const visited = new Set<string>();
  for (const page of pages) {
    try {
      const text = await readFollowingRedirects(transport, page, wanted, visited);
      if (text) return text;
    } catch (error) {
      if (!(error instanceof ClusterError) || error.kind !== 'unreachable') throw error;
      failures.push(error);
    }
  }
  // One of a gateway's two forms fails on every cluster, so some failures are normal.
  if (failures[0] && failures.length === pages.length) throw failures[0];
  return null;
}

async function readFollowingRedirects(
  transport: Transport,
  page: URL,
  wanted: WantedLog,
  knownAbsent: Set<string>,
): Promise<AsyncIterable<string> | null> {
  let url: URL | undefined = page;
  for (let redirects = 0; url && redirects <= MAX_REDIRECTS; redirects++) {
    url = wholeLogUrl(url, wanted);
    if (knownAbsent.has(url.href)) return null;
    const visit = await readPage(
      await transport.open(url, { streamed: true, deadlineMs: STALL_DEADLINE_MS }),
    );
    if (visit === 'absent') {
      knownAbsent.add(url.href);
      return null;
    }
    if ('text' in visit) return visit.text;
    url = transport.resolve(visit.location, url);
  }
  throw new ClusterError(
    'unreachable',
    `The log page ${page.href} redirects in a circle or off the cluster.`,
  );
}

/** Redirects can drop the stream's name and `start=0`, without which YARN sends only the last 4 KB. */
function wholeLogUrl(page: URL, { containerId, stream }: WantedLog): URL {
  if (!page.pathname.includes(containerId)) return page;
  const url = new URL(page);
  const path = url.pathname.replace(/\/$/, '');
  url.pathname = path.endsWith(`/${stream}`) ? path : `${path}/${stream}`;
  url.searchParams.set('start', '0');
  return url;
}

async function readPage(open: OpenReply): Promise<PageResult> {
  const { exchange, response, credential } = open;
  const { status, headers } = response;
  if (status !== 200) {
    const reply = await readReply(open);
    if (isRedirect(status)) return { location: headers.get('location') };
    // Normal while the logs move to the history server.
    if (status === 403) return 'absent';
    throw toClusterError(reply);
  }
  const pieces = exchange.streamText(response);
  const head = await readHead(pieces).catch((error: unknown) => {
    exchange.close();
    throw error;
  });
  if (head.kind === 'log')
    return { text: withCleanup(unescapeLog(head.rest, pieces), () => exchange.close()) };
  exchange.close();
  if (head.kind === 'foreign') {
    throw toClusterError({
      call: exchange.call,
      status,
      headers,
      text: head.html,
      json: undefined,
      credential,
    });
  }
  return head.kind === 'absent' ? 'absent' : { location: head.location };
}

/** A generator's `finally` does not run if it is stopped before its first piece, so `return` closes too. */
function withCleanup(text: AsyncIterable<string>, close: () => void): AsyncIterable<string> {
  const pieces = (async function* () {
    try {
      yield* text;
    } finally {
      close();
    }
  })();
  return {
    [Symbol.asyncIterator]: () => ({
      next: () => pieces.next(),
      return: () => pieces.return().finally(close),
    }),
  };
}
