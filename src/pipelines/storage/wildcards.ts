/** Data Factory's wildcards: `*` is any run of characters, `?` is one or none, and `^` escapes the next. */

const TOKEN = /\^[*?^]|./gsu;

function isWildcard(token: string): boolean {
  return token === '*' || token === '?';
}

function toCharacter(token: string): string {
  return token.replace(/^\^(?=.)/, '');
}

export function hasWildcard(pattern: string): boolean {
  return (pattern.match(TOKEN) ?? []).some(isWildcard);
}

/** What every match begins with. */
export function getFixedStart(pattern: string): string {
  const tokens = pattern.match(TOKEN) ?? [];
  const end = tokens.findIndex(isWildcard);
  return (end < 0 ? tokens : tokens.slice(0, end)).map(toCharacter).join('');
}

/** Not a regular expression, which a pattern with many stars would keep busy for hours. */
export function matchesWildcard(pattern: string, name: string): boolean {
  const characters = [...name];
  // By length, whether the tokens so far match that much of the name.
  let matches = [true, ...characters.map(() => false)];
  for (const token of pattern.match(TOKEN) ?? []) {
    const [before, shortest, wanted] = [matches, matches.indexOf(true), toCharacter(token)];
    if (shortest < 0) return false;
    matches = before.map((isMatch, length) => {
      const follows = before[length - 1] === true;
      if (token === '*') return length >= shortest;
      return token === '?' ? isMatch || follows : follows && characters[length - 1] === wanted;
    });
  }
  return matches.at(-1)!;
}
