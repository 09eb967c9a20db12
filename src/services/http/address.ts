import { isHttp } from '../../model/urls';
import { ClusterError } from './cluster-error';

/** A configured address as `origin[/path]`, with no trailing slash. */
export function parseAddress(text: string, what: string): string {
  const trimmed = text.trim();
  const url = URL.canParse(trimmed) ? new URL(trimmed) : undefined;
  // The value is not quoted: a malformed address may hold a password.
  if (!url || !isHttp(url)) {
    throw new ClusterError(
      'misconfigured',
      `The ${what} must be a URL that starts with https:// or http://.`,
    );
  }
  if (url.username || url.password) {
    throw new ClusterError(
      'misconfigured',
      `The ${what} ${url.origin} holds a login. Put it in the linked service's userName and password instead.`,
    );
  }
  const segments = url.pathname.split('/').filter((segment) => segment !== '');
  return [url.origin, ...segments].join('/');
}
