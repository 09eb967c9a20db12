/** Each failure is a row of its own until the watchdog counts it, so runs that fail together share no row. */
import type { Channel } from '../store/alerts';
import { mapInParallel } from '../store/parallel';
import type { ListedRecord, Records } from '../store/records';

const MAX_NOTES_PER_TICK = 500;
const MAX_REMEMBERED_NOTES = 2 * MAX_NOTES_PER_TICK;

interface NoteCounter<Note> {
  /** The schedule or the pipeline. */
  getSubject: (note: Note) => string;
  compare: (a: Note, b: Note) => number;
  count: (subject: string, notes: ListedRecord<Note>[]) => Promise<unknown>;
}

/** Adds the notes that the channel has not counted yet. */
export function withNotes<Note, Tally>(
  channel: Channel<Tally> | undefined,
  notes: ListedRecord<Note>[],
  add: (earlier: Tally | undefined, fresh: Note[]) => Tally | undefined,
): Channel<Tally> {
  const counted = new Set(channel?.countedNotes);
  const fresh = notes.filter(({ row }) => !counted.has(row));
  if (fresh.length === 0) return { ...channel };
  return {
    ...channel,
    unreported: add(
      channel?.unreported,
      fresh.map(({ value }) => value),
    ),
    countedNotes: [...counted, ...fresh.map(({ row }) => row)].slice(-MAX_REMEMBERED_NOTES),
  };
}

/** A note is removed only once it has been counted. */
export async function countNotes<Note>(
  records: Records<Note>,
  { getSubject, compare, count }: NoteCounter<Note>,
): Promise<void> {
  const notes: ListedRecord<Note>[] = [];
  for await (const note of records.list({ pageSize: MAX_NOTES_PER_TICK })) {
    if (notes.push(note) === MAX_NOTES_PER_TICK) break;
  }
  notes.sort((a, b) => compare(a.value, b.value));
  const bySubject = Map.groupBy(notes, ({ value }) => getSubject(value));
  await mapInParallel([...bySubject], ([subject, own]) => count(subject, own));
  await mapInParallel(notes, ({ row }) => records.remove(row));
}
