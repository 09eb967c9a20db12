import { Store } from '../core/store';
import { type Draft, withFile } from './draft';

/** A draft may hold newly typed secrets, so it lives in memory only. */
export const draftStore = new Store<Draft | undefined>(undefined);

export function updateDraft(changes: Partial<Draft>): void {
  draftStore.set({ ...draftStore.value!, ...changes });
}

export function writeFile(path: string, content: string | undefined): void {
  updateDraft({ files: withFile(draftStore.value!.files, path, content) });
}
