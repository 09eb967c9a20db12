/** Puts placeholders in the place of those pieces of a text that only a real run knows. */
import { mapStrings } from '../model/json';

const INTERPOLATION = /@@|@\{((?:'[^']*'|[^'}])*)\}/g;
const JOINING_CALL = /^\s*(concat|string)\s*\((.*)\)\s*$/is;
/** Unlike a placeholder, it is valid in a path, an address and a command line. */
const TOKEN = /x0unknown(\d+)x/g;

/** Undefined where the text is not the inside of one pair of parentheses. */
function splitArguments(text: string): string[] | undefined {
  const parts: string[] = [];
  let [depth, start] = [0, 0];
  for (const { 0: mark, index } of text.matchAll(/'[^']*'|[(),]/g)) {
    if (mark === '(') depth++;
    if (mark === ')' && --depth < 0) return undefined;
    if (mark !== ',' || depth > 0) continue;
    parts.push(text.slice(start, index));
    start = index + 1;
  }
  return [...parts, text.slice(start)];
}

/** Calls `replace` for each expression that an interpolation or a `concat()` joins, or else for the whole. */
export function replacePieces(source: string, replace: (expression: string) => string): string {
  const visit = (expression: string): string => {
    const [, name, inside] = JOINING_CALL.exec(expression) ?? [];
    const parts = inside?.trim() ? splitArguments(inside) : undefined;
    return parts ? `${name}(${parts.map(visit).join(',')})` : replace(expression);
  };
  if (/^@(?![@{])/.test(source)) return `@${visit(source.slice(1))}`;
  return source.replace(INTERPOLATION, (all, inside?: string) => (inside ? `@{${visit(inside)}}` : all));
}

/** Such as `<item of Loop>` and `<jobId of Load>`. Any other expression stands for itself. */
export function toPlaceholder(expression: string, loop: string | undefined): string {
  const text = expression.trim().replace(/\s+/g, ' ');
  const item = /^item\(\)(?:\.([\w.]+))?$/i.exec(text);
  if (item) return `<${item[1] ? `${item[1]} of ` : ''}item of ${loop}>`;
  const [, activity, path] = /^activity\('([^']*)'\)\.([\w.]+)$/i.exec(text) ?? [];
  const member = path
    ?.replace(/^error\.message$/i, 'error')
    .replace(/^(output(\.status\.output\.result)?|error)\./i, '');
  return member ? `<${member} of ${activity}>` : `<${text}>`;
}

export function hasToken(text: string): boolean {
  return text.search(TOKEN) >= 0;
}

/** The runtime's rules are given tokens, which become placeholders in what they return. */
export class Placeholders {
  private readonly texts: string[] = [];

  toToken(placeholder: string): string {
    return `x0unknown${this.texts.push(placeholder) - 1}x`;
  }

  restore<T extends object | string>(value: T): T {
    if (this.texts.length === 0) return value;
    return mapStrings(value, (text) =>
      text.replace(TOKEN, (token, index: string) => this.texts[Number(index)] ?? token),
    );
  }
}
