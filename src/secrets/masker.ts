import { type Json, mapStrings } from '../model/json';
import { MIN_EMBEDDED_SECRET_LENGTH } from '../model/secrets';

export const MASK = '***';

/** Secrets that are recognised by what precedes them, whether or not the definitions know them. */
const EVIDENT_SECRET = '(?<=AccountKey=|[?&]sig=)[A-Za-z0-9+/=%]{8,512}|(?<=[?&]code=)[\\w+/=%-]{30,512}';
const MAX_EVIDENT_LENGTH = 512;
const MAX_LITERAL_LENGTH = 30_000;
const MAX_EVIDENT_PREFIX_LENGTH = 'AccountKey='.length;

/** The ways in which a secret appears in logs: as it is, in a URL, in JSON, and in text that was made one line. */
function getEncodings(secret: string): string[] {
  const inOneLine = secret.replace(/\s+/g, ' ').trim();
  return [
    secret,
    encodeURIComponent(Buffer.from(secret).toString()),
    JSON.stringify(secret).slice(1, -1),
    ...(inOneLine.length >= MIN_EMBEDDED_SECRET_LENGTH ? [inOneLine] : []),
  ];
}

/** V8 refuses a pattern with a literal of over 32,767 characters, so a longer secret is masked in even pieces. */
function splitEvenly(spelling: string): string[] {
  const count = Math.ceil(spelling.length / MAX_LITERAL_LENGTH);
  const edge = (at: number): number => Math.floor((at * spelling.length) / count);
  return Array.from({ length: count }, (_, at) => spelling.slice(edge(at), edge(at + 1)));
}

export class Masker {
  private readonly pattern: RegExp;
  private readonly longestMatch: number;

  constructor(secrets: Iterable<string>) {
    const spellings = [...secrets]
      .filter(({ length }) => length >= MIN_EMBEDDED_SECRET_LENGTH)
      .flatMap(getEncodings)
      .flatMap(splitEvenly);
    const longestFirst = [...new Set(spellings)].sort((a, b) => b.length - a.length);
    const literals = longestFirst.map((secret) => secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
    this.pattern = new RegExp([...literals, EVIDENT_SECRET].join('|'), 'g');
    this.longestMatch = Math.max(longestFirst[0]?.length ?? 0, MAX_EVIDENT_LENGTH);
  }

  text(text: string): string {
    return text.replace(this.pattern, MASK);
  }

  secretsIn(text: string): string[] {
    return text.match(this.pattern) ?? [];
  }

  json<T extends Json | object>(value: T): T {
    return mapStrings(value, (text) => this.text(text));
  }

  /** Holds back the end of each piece, where a secret may have begun. */
  async *stream(pieces: AsyncIterable<string>): AsyncIterable<string> {
    let buffer = '';
    let from = 0;
    for await (const piece of pieces) {
      buffer += piece;
      const [masked, reached] = this.maskPart(buffer, from, buffer.length - this.longestMatch);
      from = Math.min(reached, MAX_EVIDENT_PREFIX_LENGTH);
      buffer = buffer.slice(reached - from);
      if (masked !== '') yield masked;
    }
    yield this.maskPart(buffer, from, buffer.length)[0];
  }

  /** Masks what starts in `[from, until)`, and says how far that reached. */
  private maskPart(text: string, from: number, until: number): [string, number] {
    const end = /[\uD800-\uDBFF]/.test(text.charAt(until - 1)) && until < text.length ? until - 1 : until;
    const pattern = new RegExp(this.pattern);
    pattern.lastIndex = from;
    let masked = '';
    let reached = from;
    for (let match = pattern.exec(text); match && match.index < end; match = pattern.exec(text)) {
      masked += text.slice(reached, match.index) + MASK;
      reached = pattern.lastIndex;
    }
    return [masked + text.slice(reached, Math.max(reached, end)), Math.max(reached, end)];
  }
}
