/** Turns a server's bytes into headers and text, within a size limit. */
import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate, inflateRaw } from 'node:zlib';
import { failure, getErrorCode } from './failures';
import type { WebFailure, WebRequest, WebResponse } from './web-client';

const BYTE_ORDER_MARKS = { efbbbf: 'utf-8', fffe: 'utf-16le', feff: 'utf-16be' };

/** Bounds the work that one response can ask for. */
const MAX_CODINGS = 3;

function readHeaders(raw: string[]): Record<string, string> {
  const headers = new Map<string, [string, string]>();
  for (let index = 0; index < raw.length; index += 2) {
    const [name, value] = [raw[index]!, raw[index + 1]!];
    const earlier = headers.get(name.toLowerCase());
    headers.set(name.toLowerCase(), earlier ? [earlier[0], `${earlier[1]}, ${value}`] : [name, value]);
  }
  return Object.fromEntries(headers.values());
}

async function decompress(bytes: Buffer, coding: string, maxOutputLength: number): Promise<Buffer> {
  if (bytes.length === 0) return bytes;
  if (coding === 'gzip' || coding === 'x-gzip') return promisify(gunzip)(bytes, { maxOutputLength });
  if (coding === 'br') return promisify(brotliDecompress)(bytes, { maxOutputLength });
  if (coding !== 'deflate') return bytes;
  // Some servers leave out the zlib header that the standard asks for.
  const hasHeader = (bytes[0]! & 0x0f) === 8;
  return promisify(hasHeader ? inflate : inflateRaw)(bytes, { maxOutputLength });
}

/** A byte order mark wins over the declared charset, as in a browser, and is dropped. */
function decodeText(bytes: Buffer, contentType: string = ''): string {
  const start = bytes.toString('hex', 0, 3);
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => start.startsWith(mark))?.[1];
  const declared = /;\s*charset\s*=\s*"?([^\s";]+)/i.exec(contentType)?.[1];
  try {
    // Without `stream`, some versions of Node read windows-1252 as if it were Latin-1.
    const decoder = new TextDecoder(marked ?? declared);
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    // The charset is unknown.
    return new TextDecoder().decode(bytes);
  }
}

/** Throws if the connection breaks. */
export async function readResponse(
  response: IncomingMessage,
  { url, maxResponseBytes }: Pick<WebRequest, 'url' | 'maxResponseBytes'>,
): Promise<WebResponse | WebFailure> {
  const tooLarge = failure(
    'tooLarge',
    `The response of ${url.host} is larger than ${maxResponseBytes} bytes.`,
    true,
  );
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxResponseBytes) return tooLarge;
    chunks.push(chunk);
  }

  let bytes: Buffer = Buffer.concat(chunks);
  const codings = response.headers['content-encoding']?.toLowerCase().split(',') ?? [];
  try {
    for (const coding of codings.reverse().slice(0, MAX_CODINGS))
      bytes = await decompress(bytes, coding.trim(), maxResponseBytes);
  } catch (error) {
    if (getErrorCode(error) === 'ERR_BUFFER_TOO_LARGE') return tooLarge;
    return failure('network', `The response of ${url.host} is not compressed in the way that it says.`, true);
  }
  return {
    kind: 'response',
    status: response.statusCode!,
    headers: readHeaders(response.rawHeaders),
    body: decodeText(bytes, response.headers['content-type']),
    url,
  };
}
