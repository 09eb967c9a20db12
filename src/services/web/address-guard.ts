/** Keeps a web activity away from what trusts the app's machine, above all whatever hands out its tokens. */
import { BlockList, isIP } from 'node:net';
import type { Environment } from '../../model/settings';
import { getHostName } from '../../model/urls';
import { failure, networkFailure } from './failures';
import type { WebFailure } from './web-client';

/** Gives every address of a name. */
export type Resolve = (hostName: string) => Promise<string[]>;

/** Gives the addresses that a request may be sent to. It never throws. */
export type AddressGuard = (url: URL) => Promise<string[] | WebFailure>;

export interface AddressRules {
  identityEndpoints: URL[];
  allowsLoopback: boolean;
}

type Subnet = [address: string, prefixLength: number];

function toBlockList(subnets: Subnet[]): BlockList {
  const list = new BlockList();
  for (const [address, length] of subnets) {
    list.addSubnet(address, length, isIP(address) === 4 ? 'ipv4' : 'ipv6');
    if (isIP(address) !== 4) continue;
    // BlockList knows the IPv4-mapped form. These are the other IPv6 addresses that carry an IPv4 one.
    const hex = Buffer.from(address.split('.').map(Number)).toString('hex');
    const groups = `${hex.slice(0, 4)}:${hex.slice(4)}`;
    for (const prefix of ['::', '::ffff:0:', '64:ff9b::'])
      list.addSubnet(prefix + groups, 96 + length, 'ipv6');
    list.addSubnet(`2002:${groups}::`, 16 + length, 'ipv6');
  }
  return list;
}

const LOOPBACK = toBlockList([
  ['127.0.0.0', 8],
  ['::1', 128],
]);

const ALWAYS_REFUSED: [BlockList, string][] = [
  [
    toBlockList([
      ['0.0.0.0', 8],
      ['::', 128],
    ]),
    'an unspecified address',
  ],
  [
    toBlockList([
      ['169.254.0.0', 16],
      ['fe80::', 10],
    ]),
    'a link-local address',
  ],
  [toBlockList([['168.63.129.16', 32]]), "Azure's platform address"],
];

const IDENTITY_ENDPOINT = "the app's identity endpoint";

function withoutZone(address: string): string {
  return address.replace(/%.*/, '');
}

function holds(list: BlockList, address: string): boolean {
  return list.check(withoutZone(address), isIP(address) === 4 ? 'ipv4' : 'ipv6');
}

function findRefusedKind(address: string, allowsLoopback: boolean): string | undefined {
  if (!isIP(address)) return 'an address of an unknown kind';
  if (holds(LOOPBACK, address)) return allowsLoopback ? undefined : 'a loopback address';
  return ALWAYS_REFUSED.find(([list]) => holds(list, address))?.[1];
}

/** The addresses that a host has without any look-up. URL has already rewritten forms such as 0x7f.1. */
export function getFixedAddresses(url: URL): string[] | undefined {
  const host = getHostName(url).replace(/^\[|\]$/g, '');
  if (isIP(host)) return [host];
  return /(^|\.)localhost$/.test(host) ? ['127.0.0.1', '::1'] : undefined;
}

export function getIdentityEndpoints({ IDENTITY_ENDPOINT, MSI_ENDPOINT }: Environment): URL[] {
  return [IDENTITY_ENDPOINT, MSI_ENDPOINT].flatMap((text) =>
    text && URL.canParse(text) ? [new URL(text)] : [],
  );
}

export function createAddressGuard(rules: AddressRules, resolve: Resolve): AddressGuard {
  const { identityEndpoints, allowsLoopback } = rules;
  const getAddresses = async (url: URL): Promise<string[]> => getFixedAddresses(url) ?? resolve(url.hostname);

  const check: AddressGuard = async (url) => {
    const refuse = (kind: string): WebFailure =>
      failure('refusedAddress', `A web activity may not call ${url.host}, which leads to ${kind}.`);
    // Where loopback is allowed, an identity endpoint on it must not take all the other ports with it.
    const endpoints = identityEndpoints.filter(({ port }) => !allowsLoopback || port === url.port);
    if (endpoints.some((each) => getHostName(each) === getHostName(url))) return refuse(IDENTITY_ENDPOINT);

    const addresses = await getAddresses(url);
    if (addresses.length === 0) return networkFailure(url, { code: 'ENOTFOUND' }, false);
    const kind = addresses.map((address) => findRefusedKind(address, allowsLoopback)).find(Boolean);
    if (kind) return refuse(kind);

    const own = await Promise.all(endpoints.map(getAddresses)).catch(() => undefined);
    if (!own)
      return failure(
        'network',
        `${url.host} was not called, since ${IDENTITY_ENDPOINT} could not be looked up to rule it out.`,
      );
    const ownList = toBlockList(own.flat().map((each) => [withoutZone(each), isIP(each) === 4 ? 32 : 128]));
    return addresses.some((address) => holds(ownList, address)) ? refuse(IDENTITY_ENDPOINT) : addresses;
  };
  return (url) => check(url).catch((error: unknown) => networkFailure(url, error, false));
}
