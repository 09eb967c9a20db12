import { send } from '../core/api';
import { downloadFile } from '../core/download';
import type { Query } from '../core/router';

/** The page keeps only this many characters from the end of a log. */
export const SHOWN_LENGTH = 300_000;

export interface Log {
  text: string;
  source: string;
  nextOffset: number;
  complete: boolean;
}

async function readPart(id: string, query: Query): Promise<Log> {
  const reply = await send('getRunLogs', { params: { id }, query });
  return {
    text: await reply.text(),
    source: reply.headers.get('x-log-source') ?? 'none',
    nextOffset: Number(reply.headers.get('x-log-next-offset')),
    complete: reply.headers.get('x-log-complete') !== 'false',
  };
}

/** The log's end, asking only for what has been written since `previous`. */
export async function followLog(id: string, which: Query, previous?: Log): Promise<Log> {
  if (previous?.complete) return previous;
  const part = await readPart(id, { ...which, offset: previous?.nextOffset, tail: SHOWN_LENGTH });
  if (!previous) return part;
  if (part.source === 'none') return previous;
  return { ...part, text: (previous.text + part.text).slice(-SHOWN_LENGTH) };
}

/** Where only the log's end was kept, the file's name says so. */
export async function downloadLog(id: string, which: Query, name: string): Promise<void> {
  const parts: Log[] = [];
  do parts.push(await readPart(id, { ...which, offset: parts.at(-1)?.nextOffset }));
  while (!parts.at(-1)!.complete && parts.at(-1)!.text.length > SHOWN_LENGTH);
  const [{ source, nextOffset, text }] = parts as [Log];
  downloadFile(
    `${name}${source === 'kept' && nextOffset > text.length ? '-end-only' : ''}.log`,
    parts.map(({ text }) => text),
  );
}
