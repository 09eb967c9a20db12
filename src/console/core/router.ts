/** Alerts and bookmarks link to these addresses, so they must keep working. */
import { scrollAfterNavigation } from './scroll';
import { Store, useStore } from './store';

export type Query = Record<string, string | number | boolean | null | undefined>;

export interface Address {
  parts: string[];
  query: URLSearchParams;
}

export function toSearch(query: Query = {}): string {
  const given = Object.entries(query).filter(([, value]) => (value ?? '') !== '');
  const search = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return search && `?${search}`;
}

function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function currentAddress(): Address {
  const [path = '', ...search] = location.hash.slice(1).split('?');
  return { parts: path.split('/').filter(Boolean).map(decode), query: new URLSearchParams(search.join('?')) };
}

const address = new Store(currentAddress());
addEventListener('hashchange', () => {
  const next = currentAddress();
  scrollAfterNavigation(String(next.parts) !== String(address.value.parts));
  address.set(next);
});

export const useAddress = (): Address => useStore(address);

const buildHash = (parts: string[], query?: Query): string =>
  `#/${parts.map(encodeURIComponent).join('/')}${toSearch(query)}`;

export const links = {
  overview: (): string => buildHash([]),
  schedule: (name: string, query?: Query): string => buildHash(['schedules', name], query),
  slice: ({ schedule, start }: { schedule: string; start: string }): string =>
    buildHash(['schedules', schedule, 'slices', start]),
  runs: (query?: Query): string => buildHash(['runs'], query),
  run: (runId: string, query?: Query): string => buildHash(['runs', runId], query),
  failures: (query?: Query): string => buildHash(['failures'], query),
  pipeline: (name: string): string => buildHash(['pipelines', name]),
  pipelines: (): string => buildHash(['pipelines']),
  graph: (): string => buildHash(['graph']),
  author: (query?: Query): string => buildHash(['author'], query),
};

export function goTo(link: string): void {
  location.hash = link;
}

/** Changes the view's filters in place, so that Back leaves the view instead of undoing each keystroke. */
export function setQuery(changes: Query): void {
  const { parts, query } = address.value;
  history.replaceState(history.state, '', buildHash(parts, { ...Object.fromEntries(query), ...changes }));
  address.set(currentAddress());
}

/** URLs in API replies come from the cluster and could have any scheme, so only HTTP and HTTPS are allowed. */
export function webLink(url: string | undefined): string | undefined {
  return url !== undefined && /^https?:\/\//i.test(url) ? url : undefined;
}
