import { closest } from 'fastest-levenshtein';
import { nameKey } from './names';

function nearestHint(what: string, name: string, known: readonly { name: string }[]): string {
  const byKey = new Map(known.map((each) => [nameKey(each.name), each.name]));
  if (byKey.size === 0) return `No ${what} is defined.`;
  const [wanted, keys] = [nameKey(name), [...byKey.keys()]];
  const containing = keys.filter((key) => key.includes(wanted));
  return `The nearest is "${byKey.get(closest(wanted, containing.length > 0 ? containing : keys))}".`;
}

/** A request that cannot be met. The message says why, and what to do instead. */
export class RequestRefused extends Error {
  constructor(
    readonly kind: 'notFound' | 'conflict' | 'invalid' | 'tooLarge',
    message: string,
    readonly field?: string,
  ) {
    super(message);
  }

  static noSuch(
    what: string,
    name: string,
    known: readonly { name: string }[],
    hint?: string,
  ): RequestRefused {
    const message = `There is no ${what} "${name}". ${hint ?? nearestHint(what, name, known)}`;
    return new RequestRefused('notFound', message, 'name');
  }
}

export function getErrorMessage(error: unknown): string {
  const { message } = (error ?? {}) as { message?: unknown };
  return typeof message === 'string' && message !== '' ? message : String(error);
}
