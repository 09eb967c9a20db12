import { isSecretName } from '../../secrets/names';
import { isSecretPlaceholder } from '../placeholders';
import { mapOutsideMarkers } from './registry';

/** A switch or a small number under a secret's name is a setting. */
export function couldBeSecret(value: string): boolean {
  return !isSecretPlaceholder(value) && !/^(true|false|\d{1,3})$/i.test(value);
}

/** `name=`, `"name":` or `--name `. */
const NAMED = /(?<![\w.-])(?:([\w.-]+) ?= ?|([\w.-]+)\\?["'] ?: ?(?=\\?["'])|(--[\w.-]+) +(?!-))/g;
const URL_PASSWORD = /(:\/\/[^\s/:@]{1,200}:)([^\s/@]+)(?=@)/g;
/** Whoever knows one of these addresses can call it. A short `code` is more likely a country's than a function's key. */
const URL_SECRETS = [
  /([?&]code=)([\w%+/=-]{20,})/gi,
  /(\/\/hooks\.slack\.com\/(?:services|workflows|triggers)\/)([\w/-]+)/gi,
  /(\.office(?:365)?\.com\/webhook(?:b2)?\/)([\w@/-]+)/gi,
  /(\.logic\.azure\.com(?::443)?\/workflows\/)(\w+)/gi,
];
const STORAGE_KEY = /(?<![A-Za-z0-9+/])[A-Za-z0-9+/]{86}==/g;

/** Replaces each secret that gives itself away, such as `AccountKey=...` or `sig=...`, by what `hide` returns. */
export function hideSecretPatterns(
  text: string,
  hide: (value: string) => string,
  kind: 'code' | 'prose' = 'code',
): string {
  const hideReal = (value: string): string => (couldBeSecret(value) ? hide(value) : value);
  const named = mapOutsideMarkers(text, (piece) => hideNamed(piece, hideReal, kind));
  const inUrls = [URL_PASSWORD, ...URL_SECRETS].reduce(
    (rest, pattern) =>
      mapOutsideMarkers(rest, (piece) =>
        piece.replace(pattern, (_all, start: string, value: string) => start + hideReal(value)),
      ),
    named,
  );
  return mapOutsideMarkers(inUrls, (piece) => piece.replace(STORAGE_KEY, hide));
}

const WORD = /^\(?(\p{L}[\p{Ll}'’-]*|\p{Lu}+|\d{1,4}\p{Ll}{0,2})[.,:;!?)]*$/u;
/** What makes `pass` a round of work. */
const BEFORE_PASS =
  /\b(first|second|third|fourth|\d+(st|nd|rd|th)|last|final|next|initial|each|every|one|single|per)[ -]$/i;
const NO_VALUE = /^\(?(none|null|nothing|empty|unset|unused|required|optional)[.,:;!?)]*$/i;
const PHRASE_START = new RegExp(
  `^(${[
    'a|an|the|one|any|each|every|no|not|its|your|our|their|this|that|same|what|whatever|whichever',
    'as|at|by|for|from|in|of|on|to|via|with|and|or|if|when|only',
    'is|was|are|has|must|can|will|see|ask|use|set|read|taken|given|stored|kept|comes',
    'flag|option|argument|parameter|switch',
  ].join('|')})$`,
  'i',
);

/**
 * Such as `first pass = full load` or `the --password flag is gone`. Any word may be a password, so only the listed
 * ones show prose.
 */
function isSentence(match: RegExpExecArray, value: string, after: string): boolean {
  if (!WORD.test(value) || match[2] !== undefined) return false;
  const before = match.input.slice(Math.max(0, match.index - 20), match.index);
  if (/^pass$/i.test(match[1] ?? '') && BEFORE_PASS.test(before)) return true;
  return NO_VALUE.test(value) || (match[0].endsWith(' ') && PHRASE_START.test(value) && /^ +\S/.test(after));
}

function hideNamed(text: string, hide: (value: string) => string, kind: 'code' | 'prose'): string {
  let result = '';
  let done = 0;
  for (const match of text.matchAll(NAMED)) {
    if (match.index < done || !isSecretName(match[1] ?? match[2] ?? match[3] ?? '')) continue;
    const [start, end] = valueRange(text, match.index, match.index + match[0].length);
    const [, word = '', after = ''] = /^(\S*)(.*)/.exec(text.slice(start, start + 100)) ?? [];
    if (kind === 'prose' && isSentence(match, word, after)) continue;
    result += text.slice(done, start) + hide(text.slice(start, end));
    done = end;
  }
  return result + text.slice(done);
}

/** Where a value ends depends on what it stands in: quotes, a query, a connection string or a command line. */
function valueRange(text: string, nameAt: number, valueAt: number): [number, number] {
  const until = (from: number, stop: RegExp): [number, number] => {
    stop.lastIndex = from;
    return [from, stop.exec(text)?.index ?? text.length];
  };
  const first = text.charAt(valueAt);
  if (first === '"') return until(valueAt + 1, /(?<!\\)"/g);
  if (first === "'") return until(valueAt + 1, /'/g);
  if (first === '<') return until(valueAt, /(?<=>)/g);
  const before = text.charAt(nameAt - 1);
  if (before === '?' || before === '&') return until(valueAt, /[&;\s"']/g);
  if (before === '' || before === ';') return until(valueAt, /;(?= ?[\w .-]+=|$)| --/g);
  return until(valueAt, /\s|;(?=[\w .-]+=|$)/g);
}
