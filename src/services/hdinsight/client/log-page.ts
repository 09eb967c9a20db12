import { decode, decodeEntity } from 'html-entities';
import { ClusterError } from '../../http/cluster-error';

/** What one of YARN's log pages turned out to be. */
export type PageHead =
  /** `rest` is the start of the escaped text. */
  | { kind: 'log'; rest: string }
  | { kind: 'refresh'; location: string }
  | { kind: 'absent' }
  | { kind: 'foreign'; html: string };

const MAX_HEAD_CHARS = 256 * 1024;
const END_TAG = '</pre>';
const MAX_ENTITY_CHARS = 34;
const ENTITY = /&(?:#\d{1,7}|#x[\da-f]{1,6}|[a-z][a-z\d]{1,31});/gi;
const YARN_LAYOUT = /id=["']?navcell|<td class=["']?content/;
const NO_LOG =
  /Logs not available for|No logs available for|Unable to locate|Cannot get container logs without|Unknown container|Cannot find this log|Aggregation is not enabled|Failed redirect for/;

/** Reads up to the log's first character. The log itself is never searched, since a job can print anything. */
export async function readHead(pieces: AsyncIterator<string, void>): Promise<PageHead> {
  let html = '';
  let start: RegExpExecArray | null = null;
  while (!start && html.length < MAX_HEAD_CHARS) {
    const piece = await pieces.next();
    if (piece.done) break;
    const startTag = /<pre(?: [^<>]{0,200})?>/g;
    startTag.lastIndex = Math.max(0, html.length - 210);
    html += piece.value;
    start = startTag.exec(html);
  }
  const head = html.slice(0, start?.index ?? MAX_HEAD_CHARS);
  const location = refreshTarget(head);
  if (location !== undefined) return { kind: 'refresh', location };
  if (NO_LOG.test(head)) return { kind: 'absent' };
  if (!YARN_LAYOUT.test(head)) return { kind: 'foreign', html: head };
  return start ? { kind: 'log', rest: html.slice(start.index + start[0].length) } : { kind: 'absent' };
}

function refreshTarget(html: string): string | undefined {
  const tag = html.match(/<meta\b[^<>]*>/gi)?.find((meta) => /http-equiv=["']?refresh/i.test(meta));
  const target = tag && /url='?([^"'\s>]+)/i.exec(tag)?.[1];
  return target ? decode(target, { scope: 'attribute' }) : undefined;
}

/** The log's exact text, from the escaped pieces that follow `<pre>`. */
export async function* unescapeLog(
  first: string,
  pieces: AsyncIterator<string, void>,
): AsyncGenerator<string, void> {
  let escaped = first;
  let halfPair = '';
  for (;;) {
    const end = escaped.indexOf(END_TAG);
    const cut = end >= 0 ? end : completeLength(escaped);
    let text = halfPair + escaped.slice(0, cut).replace(ENTITY, unescapeEntity);
    // Older Hadoop writes an emoji as two entities, and its halves must not end up in separate pieces.
    halfPair = end < 0 && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    if (halfPair) text = text.slice(0, -1);
    if (text) yield text;
    if (end >= 0) return;
    const piece = await pieces.next();
    if (piece.done) throw new ClusterError('unreachable', "YARN's log page broke off before the log's end.");
    escaped = escaped.slice(cut) + piece.value;
  }
}

/** How much of the text is sure not to end in part of an entity or of the end tag. */
function completeLength(escaped: string): number {
  const tail = escaped.slice(-MAX_ENTITY_CHARS);
  return escaped.length - (/&[#\w]*$|<\/?\w*$/.exec(tail)?.[0].length ?? 0);
}

const COMMON_ENTITIES = new Map([
  ['&lt;', '<'],
  ['&gt;', '>'],
  ['&amp;', '&'],
  ['&quot;', '"'],
]);

function unescapeEntity(entity: string): string {
  if (entity[1] === '#') {
    // Not by HTML's rules, which would turn 128 to 159 into other characters.
    const codePoint = Number(`0${entity.slice(2, -1)}`);
    return codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : entity;
  }
  // Hadoop writes HTML 4, and HTML 5 gives two of its names another meaning.
  const text = COMMON_ENTITIES.get(entity) ?? decodeEntity(entity, { level: 'html4' });
  return text === entity ? decodeEntity(entity) : text;
}
