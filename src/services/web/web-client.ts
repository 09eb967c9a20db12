import type { WebMethod } from '../../model/web';

export interface WebRequest {
  method: WebMethod;
  url: URL;
  /** They may hold credentials, so a redirect to another origin gets none of them. */
  headers: Record<string, string>;
  body?: string;
  /** `pfx` is base64. It too is for the first origin alone. */
  clientCertificate?: { pfx: string; password?: string };
  disableCertValidation?: boolean;
  /** For the whole response, redirects included. */
  timeoutMs: number;
  maxResponseBytes: number;
  /** Gives the request up. */
  signal?: AbortSignal;
}

export interface WebResponse {
  kind: 'response';
  status: number;
  /** The names are spelled as the server did. */
  headers: Record<string, string>;
  body: string;
  /** The address that answered, after any redirects. */
  url: URL;
}

/** `message` is a sentence that names the host, and quotes no path, query, header or body. */
export interface WebFailure {
  kind: 'failure';
  cause:
    'refusedAddress' | 'invalidRequest' | 'badCertificate' | 'network' | 'timeout' | 'aborted' | 'tooLarge';
  message: string;
  /** False only where the server provably got nothing. */
  mayHaveArrived: boolean;
}

/**
 * Never throws, and never sends a request twice unless it is a GET or a HEAD.
 * `log` is told of a call that a stand-in answered. Its text may quote a path, so it must be masked.
 */
export type WebClient = (
  request: WebRequest,
  log: (message: string) => void,
) => Promise<WebResponse | WebFailure>;
