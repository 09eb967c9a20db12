const LOOPBACK_HOST = /^(localhost|\[::1\]|127\.\d+\.\d+\.\d+)$/;
const KEY_VAULT_HOST = /^[a-z0-9-]+\.vault\.(azure\.net|azure\.cn|usgovcloudapi\.net)$/;

export function isHttp(url: URL): boolean {
  return url.protocol === 'https:' || url.protocol === 'http:';
}

/** Nobody on the network can read what is sent there. */
export function isConfidential(url: URL): boolean {
  return url.protocol === 'https:' || LOOPBACK_HOST.test(url.hostname);
}

/** A name with a final dot is the same host. */
export function getHostName(url: URL): string {
  return url.hostname.replace(/\.$/, '');
}

export function isLoopbackHost(url: URL): boolean {
  return LOOPBACK_HOST.test(getHostName(url));
}

export function isKeyVaultHost(url: URL): boolean {
  return KEY_VAULT_HOST.test(getHostName(url));
}

/** A host name or an IP address, spelled as a URL spells it. Undefined for anything more, such as a port. */
export function parseHostName(text: string): string | undefined {
  const host = /^[\da-f.]*:[\da-f.]*:[\da-f:.]*$/i.test(text) ? `[${text}]` : text;
  const isBare = /^(\[[\da-f:.]+\]|[\p{L}\p{N}_-]+(\.[\p{L}\p{N}_-]+)*\.?)$/iu.test(host);
  return isBare && URL.canParse(`http://${host}`) ? getHostName(new URL(`http://${host}`)) : undefined;
}

/** An entry for `isListedHost`. A wildcard needs two labels after it, since `*.com` would list everybody. */
export function parseListedHost(text: string): string | undefined {
  const [, scheme = '', wildcard = '', rest = ''] =
    /^(http:\/\/)?(\*\.)?(.*)$/.exec(text.toLowerCase()) ?? [];
  const host = parseHostName(rest);
  if (host === undefined || (wildcard && !/\.[a-z][^.]*$/.test(host))) return undefined;
  return scheme + wildcard + host;
}

/**
 * An entry stands for HTTPS on any port, and for plain HTTP too if it starts with `http://`.
 * `*.example.com` stands for every name below example.com, but not for example.com itself.
 */
export function isListedHost(hosts: string[], url: URL): boolean {
  const name = getHostName(url);
  return hosts.some((entry) => {
    const host = entry.replace(/^http:\/\//, '');
    const fitsScheme = host === entry ? isConfidential(url) : isHttp(url);
    return fitsScheme && (host.startsWith('*.') ? name.endsWith(host.slice(1)) : name === host);
  });
}
