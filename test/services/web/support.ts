import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Network } from '../../../src/services/web/guarded-client';
import type { SingleRequest } from '../../../src/services/web/send-request';
import type { WebRequest, WebResponse } from '../../../src/services/web/web-client';

export function requestTo(url: string, rest: Partial<WebRequest> = {}): WebRequest {
  return {
    method: 'GET',
    url: new URL(url),
    headers: {},
    timeoutMs: 20_000,
    maxResponseBytes: 1000,
    ...rest,
  };
}

export const redirect = (status: number, Location: string) => ({ status, headers: { Location } });

/** It has no socket, so nothing is reached even if the guard lets it through. */
export function fakeNetwork(
  names: Record<string, string[]> = {},
  replies: Record<string, Partial<WebResponse>> = {},
) {
  const lookUps: string[] = [];
  const sent: (SingleRequest & { addresses: string[] })[] = [];
  const network: Network = {
    async resolve(name) {
      lookUps.push(name);
      if (!names[name]) throw Object.assign(new Error(name), { code: 'ENOTFOUND' });
      return names[name];
    },
    async send(request, addresses) {
      sent.push({ ...request, addresses });
      return {
        kind: 'response',
        status: 200,
        headers: {},
        body: 'sent',
        url: request.url,
        ...replies[request.url.href],
      };
    },
  };
  return { network, lookUps, sent };
}

/** A self-signed certificate, with one PKCS#12 file in base64 for each set of `openssl pkcs12` options. */
export function createCertificate(...exports: string[]) {
  const cwd = mkdtempSync(join(tmpdir(), 'certificate-'));
  const openssl = (args: string) => execFileSync('openssl', args.split(' '), { cwd, stdio: 'pipe' });
  try {
    openssl('req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -days 1 -subj /CN=caller');
    const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(cwd, name), 'utf8'));
    const files = exports.map((options) =>
      openssl(`pkcs12 -export -inkey key -in cert ${options}`).toString('base64'),
    );
    return { key, cert, files };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
