import type { DriverStream, LivyRequest, Yarn } from '../../../../src/services/hdinsight/cluster';

/** What the contract needs of a cluster, simulated or real. It starts with no batches, and recovery on. */
export interface Subject {
  url: string;
  login: { userName: string; password: string };
  fetch: typeof fetch;
  /** The same Livy and YARN without the gateway, where they can be reached that way. */
  direct?: { url: string; yarnUrl: string };
  /**
   * `talks` prints `PRINTED` to stdout and succeeds once released. `waits` is ACCEPTED until it is killed.
   * `missing` names an entry file that does not exist.
   */
  job(kind: 'talks' | 'waits' | 'missing'): Pick<LivyRequest, 'file' | 'args'>;
  release(): void;
  restartLivy(options: { recovery: boolean }): Promise<void>;
  /** What a real Livy server has logged since it started. */
  readServerLog?(): string;
  /** Lets about half a second pass. */
  pause(): Promise<void>;
}

/** Longer than the 4 KB that YARN sends by default, and full of what HTML and its parsers would change. */
export const PRINTED = `\n  café <b>&amp;</b> "€5" 'ü' 〈 温度 😀\r\n</pre> Logs not available for\n${'0123456789é\n'.repeat(500)}end `;

export async function readDriverLog(yarn: Yarn, applicationId: string, stream: DriverStream) {
  const [driver] = await yarn.listDrivers(applicationId);
  const pieces = driver && (await yarn.openLog(driver, stream));
  if (!pieces) return null;
  let text = '';
  for await (const piece of pieces) text += piece;
  return text;
}
