/** What a rerun, a mark or a cancel would change. */
import type { VNode } from 'preact';
import type { AffectedSlices, SliceRef } from '../../api/objects';
import { formatCount, formatWindow, plural } from '../core/format';
import { Notice } from '../ui/feedback';

const LISTED_RANGES = 6;

const groupBySchedule = (slices: SliceRef[]): [string, SliceRef[]][] => [
  ...Map.groupBy(slices, ({ schedule }) => schedule),
];

/** Joins the slices that follow each other without a gap. */
function toRanges(slices: SliceRef[]): SliceRef[] {
  const ranges: SliceRef[] = [];
  for (const slice of slices.toSorted((a, b) => a.start.localeCompare(b.start))) {
    const last = ranges.at(-1);
    if (last?.end === slice.start) last.end = slice.end;
    else ranges.push({ ...slice });
  }
  return ranges;
}

function ScheduleRow({ name, slices }: { name: string; slices: SliceRef[] }): VNode {
  const ranges = toRanges(slices);
  return (
    <div class="item affected">
      <strong>{name}</strong>
      <span class="end">{plural(slices.length, 'slice')}</span>
      <div class="row muted">
        {ranges.slice(0, LISTED_RANGES).map((range) => (
          <span key={range.start}>{formatWindow(range)}</span>
        ))}
        {ranges.length > LISTED_RANGES && (
          <span>and {plural(ranges.length - LISTED_RANGES, 'later range')}</span>
        )}
      </div>
    </div>
  );
}

export function AffectedPreview({
  affected,
  stopsJobs,
}: {
  affected: AffectedSlices;
  stopsJobs: boolean;
}): VNode {
  const { items, count, running, queued = [], released = [] } = affected;
  return (
    <>
      <div class="preview" role="status" aria-label="What this touches">
        {count === 0 && <p class="item muted">This would change no slice.</p>}
        {groupBySchedule(items).map(([name, slices]) => (
          <ScheduleRow key={name} name={name} slices={slices} />
        ))}
        {count > items.length && <p class="item muted">And {formatCount(count - items.length)} more.</p>}
      </div>
      {queued.length > 0 && (
        <Notice tone="waiting">
          {plural(queued.length, 'running slice')} will finish on the old input, and then run again.
        </Notice>
      )}
      {released.length > 0 && (
        <Notice tone="waiting">
          Waiting for these, and started once they are Ready:{' '}
          {groupBySchedule(released)
            .map(([name, slices]) => `${plural(slices.length, 'slice')} of ${name}`)
            .join(', ')}
          .
        </Notice>
      )}
      {running.length > 0 && (
        <Notice tone="waiting">
          {plural(running.length, 'running slice')} will be{' '}
          {stopsJobs ? 'stopped on the cluster' : 'left alone'}.
        </Notice>
      )}
    </>
  );
}
