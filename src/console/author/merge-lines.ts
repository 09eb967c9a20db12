/** A three-way merge of two edited versions of one text, by line. */
import { diffArrays } from 'diff';

/** Past this, comparing takes seconds, and the whole text counts as one change. */
const MAX_CHANGED_LINES = 2000;

export type Side = 'mine' | 'theirs';

/** Puts `lines` in the place of the base's lines `[start, end)`. */
interface Hunk {
  side: Side;
  start: number;
  end: number;
  lines: string[];
}

/** A carriage return stays at the end of its line. */
const toLines = (text: string): string[] => text.split('\n');

function findHunks(base: string[], text: string, side: Side): Hunk[] {
  const lines = toLines(text);
  const parts = diffArrays(base, lines, { maxEditLength: MAX_CHANGED_LINES });
  if (!parts) return [{ side, start: 0, end: base.length, lines }];
  const hunks: Hunk[] = [];
  let at = 0;
  for (const { added, removed, value } of parts) {
    const start = at;
    if (!added) at += value.length;
    if (!added && !removed) continue;
    if (hunks.at(-1)?.end !== start) hunks.push({ side, start, end: start, lines: [] });
    const hunk = hunks.at(-1)!;
    hunk.end = at;
    if (added) hunk.lines = hunk.lines.concat(value);
  }
  // Lines that are changed one for one are merged one by one.
  return hunks.flatMap((hunk) =>
    hunk.lines.length === hunk.end - hunk.start
      ? hunk.lines.map((line, offset) => ({
          side,
          start: hunk.start + offset,
          end: hunk.start + offset + 1,
          lines: [line],
        }))
      : hunk,
  );
}

function applyHunks(base: string[], hunks: Hunk[]): string {
  const pieces = hunks.flatMap((hunk, at) => [base.slice(hunks[at - 1]?.end ?? 0, hunk.start), hunk.lines]);
  return [...pieces, base.slice(hunks.at(-1)?.end ?? 0)].flat().join('\n');
}

/** Groups the hunks that change the same line, or that insert at the same place. */
function groupOverlapping(hunks: Hunk[]): Hunk[][] {
  const groups: Hunk[][] = [];
  let end = -1;
  for (const hunk of hunks.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
    const group = groups.at(-1);
    if (group && (hunk.start < end || hunk.end === group[0]!.start)) group.push(hunk);
    else groups.push([hunk]);
    end = Math.max(end, hunk.end);
  }
  return groups;
}

/**
 * Has every change that only one side made, and the `winner`'s where both changed the same lines. `isTheirs` names
 * lines of the base that count as changed by them, although their text is the same.
 */
export function mergeLines(
  texts: Record<Side | 'base', string>,
  winner: Side,
  isTheirs: (line: string) => boolean = () => false,
): string {
  const base = toLines(texts.base);
  const theirs = findHunks(base, texts.theirs, 'theirs');
  const claimed = base.flatMap((line, at): Hunk[] =>
    isTheirs(line) && !theirs.some(({ start, end }) => start <= at && at < end)
      ? [{ side: 'theirs', start: at, end: at + 1, lines: [line] }]
      : [],
  );
  const kept = groupOverlapping([...findHunks(base, texts.mine, 'mine'), ...theirs, ...claimed]).flatMap(
    (group) => {
      const winning = group.filter(({ side }) => side === winner);
      return winning.length > 0 ? winning : group;
    },
  );
  return applyHunks(base, kept);
}
