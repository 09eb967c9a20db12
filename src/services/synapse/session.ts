/** A Livy session as Synapse reports it: a batch, or the session behind a notebook run. */
import * as z from 'zod';
import { readReply } from '../http/transport';
import type { DriverLogs } from '../job-service';
import { toWorkspaceError, type Workspace } from './workspace';

/** Nearly every field can be null or absent, and none that is odd may hide the rest. */
export const optionalText = z.string().nullish().catch(undefined);

export const sessionShape = z.object({
  id: z.int(),
  name: optionalText,
  state: optionalText,
  result: optionalText,
  appId: optionalText,
  tags: z.record(z.string(), z.unknown()).nullish().catch(undefined),
  log: z.array(z.string()).nullish().catch(undefined),
  errorInfo: z
    .array(z.object({ message: optionalText, errorCode: optionalText }))
    .nullish()
    .catch(undefined),
  schedulerInfo: z
    .object({ submittedAt: optionalText, cancellationRequestedAt: optionalText })
    .nullish()
    .catch(undefined),
});

export type Session = z.output<typeof sessionShape>;

/** Synapse's own account of a failure, with its error codes. Empty where it gives none. */
export function describeErrors(session: Session | null | undefined): string {
  const errors = session?.errorInfo ?? [];
  return errors.map(({ errorCode, message }) => [errorCode, message].filter(Boolean).join(': ')).join('\n');
}

async function openDriverLog(workspace: Workspace, path: string): Promise<AsyncIterable<string> | null> {
  workspace.checkNotThrottled();
  const open = await workspace.transport.open(new URL(workspace.url + path), { streamed: true });
  const { exchange, response } = open;
  if (!response.ok) {
    const reply = workspace.checkReply(await readReply(open));
    if (reply.status === 404) return null;
    throw toWorkspaceError(reply);
  }
  return (async function* (): AsyncIterable<string> {
    try {
      yield* exchange.streamText(response);
    } finally {
      exchange.close();
    }
  })();
}

/** Through the history server's route, which is not in Synapse's reference. It has only the last start of the driver. */
export function listDrivers(workspace: Workspace, pool: string, session?: Session | null): DriverLogs[] {
  if (!session?.appId) return [];
  const application = `livyid/${session.id}/applications/${encodeURIComponent(session.appId)}`;
  const base = `/sparkhistory/api/v1/sparkpools/${encodeURIComponent(pool)}/${application}/driverlog`;
  return [{ number: 1, open: (stream) => openDriverLog(workspace, `${base}/${stream}/?isDownload=true`) }];
}
