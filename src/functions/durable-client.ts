import type { InvocationContext } from '@azure/functions';
import * as df from 'durable-functions';
import pTimeout from 'p-timeout';
import { getErrorMessage } from '../model/errors';
import { type OrchestrationInput, type RunInput, WAKE_EVENT } from '../model/orchestration';
import { SECOND_MS } from '../model/time';
import { type HistoryEvent, toHistory } from '../services/durable/history';
import type { History, Orchestrations, OrchestrationStatus } from '../services/durable/orchestrations';

export const durableClientInput = df.input.durableClient();

const DEADLINE_MS = 60 * SECOND_MS;

const ENDED_STATES: Record<string, OrchestrationStatus['state'] | undefined> = {
  Completed: 'completed',
  Failed: 'failed',
  Canceled: 'failed',
  Terminated: 'terminated',
};

interface Binding {
  rpcBaseUrl?: string;
  baseUrl: string;
  requiredQueryStringParameters: string;
}

/** The SDK's errors quote URLs, which may carry the system key, and its calls have no deadline. */
async function durableCall<T>(
  what: string,
  call: Promise<T>,
  expected?: { pattern: RegExp; result: T },
): Promise<T> {
  const outcome = await pTimeout(call, { milliseconds: DEADLINE_MS, message: 'no answer' }).then(
    (value) => ({ value }),
    (error: unknown) => ({ message: getErrorMessage(error) }),
  );
  if ('value' in outcome) return outcome.value;
  if (expected?.pattern.test(outcome.message)) return expected.result;
  throw new Error(`${what} failed: ${outcome.message.replace(/code=[^&\s"]+/g, '').slice(0, 300)}`);
}

/** Making a client takes longer than a call with it. It holds nothing of an invocation but the binding. */
let lastClient: { binding: string; client: df.DurableClient } | undefined;

export class DurableOrchestrations implements Orchestrations {
  constructor(private readonly context: InvocationContext) {}

  async start(name: string, instanceId: string, input: OrchestrationInput): Promise<void> {
    const call = this.client.startNew(name, { instanceId, input });
    await durableCall('Starting an orchestration', call, { pattern: /already exists/i, result: instanceId });
  }

  async status(instanceId: string): Promise<OrchestrationStatus | undefined> {
    const call = this.client.getStatus(instanceId);
    const status = await durableCall<Awaited<typeof call> | undefined>(
      "Reading an orchestration's status",
      call,
      { pattern: /HTTP 404/, result: undefined },
    );
    return (
      status && {
        state: ENDED_STATES[status.runtimeStatus] ?? 'live',
        updatedAt: new Date(status.lastUpdatedTime).getTime(),
        ...(status.customStatus as Pick<OrchestrationStatus, 'watch' | 'watchCount' | 'nextDueAt'> | null),
      }
    );
  }

  wake(instanceId: string): Promise<boolean> {
    const call = this.client.raiseEvent(instanceId, WAKE_EVENT, {}).then(() => true);
    return durableCall('Raising an event', call, { pattern: /No instance with ID/, result: false });
  }

  terminate(instanceId: string, reason: string): Promise<void> {
    const call = this.client.terminate(instanceId, reason);
    return durableCall('Terminating an orchestration', call, {
      pattern: /No instance with ID/,
      result: undefined,
    });
  }

  /** The SDK drops the history from its reply, so the route is called directly. */
  async history(instanceId: string): Promise<History | undefined> {
    const { binding } = this;
    const route = `instances/${instanceId}?showHistory=true&showHistoryOutput=true`;
    const url = binding.rpcBaseUrl
      ? binding.rpcBaseUrl + route
      : `${binding.baseUrl}/${route}&${binding.requiredQueryStringParameters}`;
    const read = async (): Promise<History | undefined> => {
      const reply = await fetch(url, { redirect: 'manual' });
      const text = await reply.text();
      if (reply.status === 404) return undefined;
      // Durable's answer where it has recorded so many results twice that it cannot list the history.
      if (reply.status === 400) return { steps: [], incomplete: true };
      if (!reply.ok) throw new Error(`HTTP ${reply.status}`);
      const { historyEvents, input } = JSON.parse(text) as {
        historyEvents?: HistoryEvent[] | null;
        input: RunInput | null;
      };
      return toHistory(historyEvents ?? [], input);
    };
    return durableCall("Reading an orchestration's history", read());
  }

  async purge(instanceId: string): Promise<boolean> {
    return (
      (await durableCall('Purging history', this.client.purgeInstanceHistory(instanceId))).instancesDeleted >
      0
    );
  }

  private get binding(): Binding {
    return this.context.extraInputs.get(durableClientInput) as Binding;
  }

  private get client(): df.DurableClient {
    const binding = JSON.stringify(this.binding);
    if (lastClient?.binding !== binding) lastClient = { binding, client: df.getClient(this.context) };
    return lastClient.client;
  }
}
