/** What a definition's text may have beyond JSON with comments. The reader and the console's form accept the same. */
import { type ParseError, printParseErrorCode } from 'jsonc-parser';

/** The depth of nested objects and arrays. */
export const MAX_NESTING = 100;

/** A string, which may be unclosed, or a comment. */
export const STRING_OR_COMMENT = /"(?:[^"\\\r\n]+|\\.)*"?|\/\/[^\r\n]*|\/\*[^]*?(?:\*\/|$)|#[^\r\n]*/g;
const ODD_SPACE = /[\uFEFF\u00A0\u2000-\u200B\u202F\u3000\0\cZ]/g;

/** Replaces tolerated non-JSON text by spaces, keeping offsets, and checks the depth before recursive parsing. */
export function blankTolerated(content: string): { text: string; tooDeepAt?: number; hashAt?: number } {
  let depth = 0;
  let tooDeepAt: number | undefined;
  let hashAt: number | undefined;
  const tokens = new RegExp(`${STRING_OR_COMMENT.source}|${ODD_SPACE.source}|[[\\]{}]`, 'g');
  const text = content.replace(tokens, (token, offset: number) => {
    if (token === '[' || token === '{') {
      if (++depth > MAX_NESTING) tooDeepAt ??= offset;
    } else if (token === ']' || token === '}') {
      depth = Math.max(0, depth - 1);
    } else if (token.startsWith('#')) {
      if (!startsLine(content, offset)) return token;
      hashAt ??= offset;
      return ' '.repeat(token.length);
    } else if (!/^["/]/.test(token)) {
      return ' ';
    }
    return token;
  });
  return { text, tooDeepAt, hashAt };
}

function startsLine(text: string, offset: number): boolean {
  let index = offset - 1;
  while (index >= 0 && ' \t\uFEFF'.includes(text.charAt(index))) index--;
  return index < 0 || '\r\n'.includes(text.charAt(index));
}

export function isCommaBetweenLines(text: string, { error, offset }: ParseError): boolean {
  return printParseErrorCode(error) === 'CommaExpected' && startsLine(text, offset);
}
