/** The files being edited, and how they are compared and merged with those that are deployed. */
import type { ReplyOf } from '../../api/routes';
import type { SourceFile } from '../../model/factory';
import { findChangedSecrets, secretMarker } from '../../model/secrets';
import { mergeLines, type Side } from './merge-lines';

export type Deployed = ReplyOf<'getDefinitions'>;

export interface Draft {
  /** What was deployed when the editing began. */
  base: Deployed;
  files: SourceFile[];
  /** What someone else has deployed since. */
  newer?: Deployed;
  /** This user's deployment, until it has been read back. It has no version while the app has not answered. */
  sent?: { files: SourceFile[]; version?: string };
}

export interface Change {
  path: string;
  /** Undefined where the file does not exist. */
  before?: string;
  after?: string;
}

export const createDraft = (base: Deployed): Draft => ({ base, files: base.files });

export function changesBetween(before: SourceFile[], after: SourceFile[]): Change[] {
  const [old, now] = [before, after].map(
    (files) => new Map(files.map(({ path, content }) => [path, content])),
  );
  return [...new Set([...old!.keys(), ...now!.keys()])]
    .map((path) => ({ path, before: old!.get(path), after: now!.get(path) }))
    .filter((change) => change.before !== change.after);
}

export const listChanges = ({ base, files }: Draft): Change[] => changesBetween(base.files, files);

/** Without `content`, the file is removed. */
export function withFile(files: SourceFile[], path: string, content: string | undefined): SourceFile[] {
  if (content === undefined) return files.filter((file) => file.path !== path);
  if (!files.some((file) => file.path === path)) return [...files, { path, content }];
  return files.map((file) => (file.path === path ? { path, content } : file));
}

/** The secrets that the other user changed, which no file shows. */
export const findTheirSecrets = ({ base }: Draft, latest: Deployed): string[] =>
  findChangedSecrets(base.secretRevisions, latest.secretRevisions);

/** Applies the draft's changes on top of `latest`. Where both changed the same lines of a file, `choose` decides. */
export function rebase(draft: Draft, latest: Deployed, choose: (path: string) => Side): Draft {
  const markers = findTheirSecrets(draft, latest).map(secretMarker);
  const merge = ({ path, before: base, after: mine }: Change): string | undefined => {
    const theirs = latest.files.find((file) => file.path === path)?.content;
    const replaced = markers.filter((marker) => base?.includes(marker) && !mine?.includes(marker));
    if (theirs === base && replaced.length === 0) return mine;
    if (base === undefined || mine === undefined || theirs === undefined)
      return { mine, theirs }[choose(path)];
    return mergeLines({ base, mine, theirs }, choose(path), (line) =>
      replaced.some((marker) => line.includes(marker)),
    );
  };
  return {
    base: latest,
    files: listChanges(draft).reduce(
      (files, change) => withFile(files, change.path, merge(change)),
      latest.files,
    ),
  };
}

/** The merged files that depend on a choice: `before` is with their lines, and `after` with the draft's. */
export function findConflicts(draft: Draft, latest: Deployed): Change[] {
  return changesBetween(
    rebase(draft, latest, () => 'theirs').files,
    rebase(draft, latest, () => 'mine').files,
  );
}
