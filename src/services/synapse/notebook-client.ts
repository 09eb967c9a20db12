/** The notebook run API of a workspace. */
import { v5 as createNameBasedId } from 'uuid';
import * as z from 'zod';
import { MAX_LIST_BYTES } from '../http/transport';
import { optionalText, sessionShape } from './session';
import { isSuccess, readBody, toWorkspaceError, type Workspace } from './workspace';

const API_VERSION = 'api-version=2022-03-01-preview';

/** It must never change, or the runs in flight would not be found again. */
const RUN_ID_NAMESPACE = '5d0c8f0e-6f0b-4c58-9a55-1b7f3f2a9c41';

const runShape = z.object({
  runStatus: z.string(),
  sessionId: z.coerce.string().optional(),
  sparkPool: optionalText,
  sessionDetail: sessionShape.nullish().catch(undefined),
  exitValue: z.json().optional(),
  error: z
    .object({
      ename: optionalText,
      evalue: optionalText,
      traceback: z.array(z.string()).nullish().catch(undefined),
    })
    .nullish()
    .catch(undefined),
});

export type NotebookRunState = z.output<typeof runShape>;

const FINAL_STATUSES = ['Succeeded', 'Failed', 'Cancelled', 'TimedOut'] as const;

/** Synapse does not list the statuses, so any but these counts as running. */
export function getFinalStatus({ runStatus }: NotebookRunState): (typeof FINAL_STATUSES)[number] | undefined {
  return FINAL_STATUSES.find((status) => status.toLowerCase() === runStatus.toLowerCase());
}

/** The caller chooses a run's id, so it follows from the attempt's key and needs no reply to be known. */
export function toNotebookRunId(key: string): string {
  return createNameBasedId(key, RUN_ID_NAMESPACE);
}

export function getRunPath(runId: string, action = ''): string {
  return `/notebooks/runs/${runId}${action}?${API_VERSION}`;
}

/** Null where the workspace does not know it. */
export async function getNotebookRun(workspace: Workspace, runId: string): Promise<NotebookRunState | null> {
  // An exit value that is too large must still be read, to fail the activity with that reason.
  const reply = await workspace.request(getRunPath(runId), { maxBytes: MAX_LIST_BYTES });
  return reply.status === 404 ? null : readBody(reply, z.object({ result: runShape })).result;
}

/** Asks; only a later look confirms. A run that is too young answers 409, and is asked again after that look. */
export async function cancelNotebookRun(workspace: Workspace, runId: string): Promise<void> {
  const reply = await workspace.request(getRunPath(runId, '/cancel'), { method: 'POST' });
  if (!isSuccess(reply) && reply.status !== 409) throw toWorkspaceError(reply);
}
