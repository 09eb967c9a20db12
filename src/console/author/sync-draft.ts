/** Deploys the draft, and keeps it in step with what is deployed. */
import type { DeployResult } from '../../api/objects';
import { api, toProblem } from '../core/api';
import { toast } from '../core/toast';
import { createDraft, type Deployed, type Draft, listChanges, rebase } from './draft';
import { draftStore, updateDraft } from './draft-store';

export function putDraft(
  { base, files }: Draft,
  backfill: string | undefined,
  dryRun: boolean,
): Promise<DeployResult> {
  return api('putDefinitions', {
    query: { dryRun },
    body: { files, ifVersion: base.version, backfill, fromEditor: true },
  });
}

/** After any other failure, the deployment may be in force all the same. */
const isRefusal = (error: unknown): boolean => Math.floor(toProblem(error).status / 100) === 4;

/** The version that the sent files got, if any. The app accepts a repeat of the deployment in force, and no other. */
async function findSentVersion(draft: Draft, latest: Deployed): Promise<string | undefined> {
  const { base, sent } = draft;
  if (!sent || sent.version || latest.version === base.version) return sent?.version;
  try {
    return (await putDraft({ base, files: sent.files }, 'none', true)).version;
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

function catchUp(draft: Draft, latest: Deployed, sentVersion: string | undefined): Draft {
  if (draft.sent && sentVersion) {
    const base = { ...latest, version: sentVersion, files: draft.sent.files };
    const sinceSent = { base, files: draft.files };
    // The deployed files have markers in the place of the secrets that were typed. What was typed since is kept.
    return sentVersion === latest.version
      ? rebase(sinceSent, latest, () => 'mine')
      : catchUp(sinceSent, latest, undefined);
  }
  if (latest.version === draft.base.version) return draft.newer ? { ...draft, newer: undefined } : draft;
  if (listChanges(draft).length === 0) return createDraft(latest);
  return { ...draft, newer: latest, sent: undefined };
}

/** Fetches the files only if the version has changed. */
export async function syncDraft(): Promise<true> {
  const before = draftStore.value;
  const known = before?.newer ?? before?.base;
  const latest =
    known && known.version === (await api('getStatus')).version ? known : await api('getDefinitions');
  const sentVersion = before && (await findSentVersion(before, latest));
  const draft = draftStore.value;
  if (!draft) draftStore.set(createDraft(latest));
  // Otherwise a deployment or a merge came in between, and these replies may be older than that.
  else if (draft.base === before?.base && draft.sent === before.sent) {
    draftStore.set(catchUp(draft, latest, sentVersion));
    if (sentVersion) toast(`Version ${sentVersion} is deployed.`);
  }
  return true;
}

export async function deployDraft(draft: Draft, backfill: string | undefined): Promise<void> {
  const sent = { files: draft.files };
  // A refresh may find the deployment before its reply arrives.
  const settle = (outcome: Draft['sent']): void => {
    if (draftStore.value?.base === draft.base) updateDraft({ sent: outcome });
  };
  updateDraft({ sent });
  try {
    settle({ ...sent, version: (await putDraft(draft, backfill, false)).version });
  } catch (error) {
    if (isRefusal(error)) settle(undefined);
    throw error;
  }
  await syncDraft();
}
