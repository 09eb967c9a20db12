/** A Function App under whatever `func` is on the PATH, as a real process on the real clock. */
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { coreToolsLauncher } from '../../src/local/dev/host-launchers';
import { findFreePorts } from '../../src/local/ports';
import { sendSignal } from '../../src/local/processes';
import { HostClient } from '../support/host-client';

/** `describe`, for tests that need `func`. Without it they are skipped loudly, or in CI fail. */
export function describeWithFunc(name: string, body: () => void): void {
  try {
    coreToolsLauncher(process.env.PATH);
  } catch (error) {
    if (process.env.CI === 'true') throw error;
    // Written straight to stderr, since jest hides the console of a file whose tests are all skipped.
    process.stderr.write(`\nSKIPPED: ${name}\nThere is no "func" on the PATH. See CONTRIBUTING.md.\n\n`);
    return describe.skip(name, body);
  }
  describe(name, body);
}

export class FuncHost extends HostClient {
  /** What all its processes have printed. */
  output = '';
  private child?: ChildProcess;

  constructor(
    public appDir: string,
    private readonly settings: Record<string, string>,
  ) {
    super();
  }

  /** A restart keeps the port. */
  async start() {
    this.url ||= `http://127.0.0.1:${(await findFreePorts(['host'])).host}`;
    const { child, serving } = coreToolsLauncher(process.env.PATH)({
      appDir: this.appDir,
      dataDir: '',
      port: Number(new URL(this.url).port),
      env: {
        ...process.env,
        FUNCTIONS_WORKER_RUNTIME: 'node',
        NO_PROXY: '127.0.0.1,localhost',
        ...this.settings,
      },
    });
    this.child = child;
    for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (text) => (this.output += text));
    if (await Promise.race([serving, once(child, 'close')]))
      throw new Error(`func ended before it could serve:\n${this.output}`);
  }

  /** Signals the host and its workers, and waits until all have ended. */
  async stop(signal: NodeJS.Signals = 'SIGKILL') {
    const { child } = this;
    this.child = undefined;
    if (child?.exitCode !== null || child.signalCode !== null) return;
    await Promise.all([once(child, 'close'), sendSignal(-child.pid!, signal)]);
  }

  /** Durable's own HTTP API, as an operator would call it. */
  async durable(method: string, path: string): Promise<{ status: number; body: any }> {
    const reply = await fetch(`${this.url}/runtime/webhooks/durabletask/${path}`, { method });
    const text = await reply.text();
    return { status: reply.status, body: text ? JSON.parse(text) : undefined };
  }
}
