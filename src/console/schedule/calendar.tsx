import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { ApiSlice } from '../../api/objects';
import { goTo, links } from '../core/router';
import { describeSlice, getDisplayState, type SliceStateName, getTone } from '../ui/states';
import { type CalendarCell, type CalendarRow, layOutCalendar, moveInCalendar } from './calendar-layout';
import { isSelected, type Selection } from './selection';

interface CalendarProps {
  /** Oldest first. */
  slices: ApiSlice[];
  only?: SliceStateName;
  selection?: Selection;
  onSelect: (selection: Selection | undefined) => void;
}

const percent = (fraction: number): string => `${fraction * 100}%`;
const CELL_ID_PREFIX = 'slice-';
const cellId = (index: number): string => CELL_ID_PREFIX + index;

/** Only irregular cells get an inline style. Styling every cell would take a third of the time to render a year. */
function getCellStyle(cells: CalendarCell[], at: number): string | undefined {
  const { left, width } = cells[at]!;
  const previous = cells[at - 1];
  const gap = left - (previous ? previous.left + previous.width : 0);
  const regular = Math.abs(gap) + Math.abs(width - cells[0]!.width) < 1e-6;
  return regular ? undefined : `--cell:${percent(width)};margin-left:${percent(gap)}`;
}

function Row({
  row,
  only,
  selection,
}: { row: CalendarRow } & Pick<CalendarProps, 'only' | 'selection'>): VNode {
  const classes = row.cells.map(({ slice }) =>
    [
      'cell',
      getTone(getDisplayState(slice)),
      only && slice.state !== only ? 'dimmed' : '',
      isSelected(selection, slice) ? 'selected' : '',
      slice.start === selection?.focus ? 'focus' : '',
    ].join(' '),
  );
  // Preact skips a row that is the same object as before, which keeps a year of hourly slices fast.
  return useMemo(
    () => (
      <div class="calendar-row" role="group" aria-label={row.label}>
        <span aria-hidden="true">{row.label}</span>
        <div style={`--cell:${percent(row.cells[0]!.width)}`}>
          {row.cells.map(({ slice, index }, at) => (
            <i
              id={cellId(index)}
              role="option"
              aria-selected={isSelected(selection, slice)}
              title={describeSlice(slice)}
              class={classes[at]}
              style={getCellStyle(row.cells, at)}
            />
          ))}
        </div>
      </div>
    ),
    [classes.join(), row.cells[0]?.index, row.cells[0]?.slice.start, row.cells.at(-1)?.slice.end],
  );
}

export function Calendar({ slices, only, selection, onSelect }: CalendarProps): VNode {
  const layout = useMemo(() => layOutCalendar(slices), [slices]);
  const rows = layout.rows.filter(({ cells }) => !only || cells.some(({ slice }) => slice.state === only));
  const box = useRef<HTMLDivElement>(null);
  const focusIndex = slices.findIndex(({ start }) => start === selection?.focus);
  const dragAnchor = useRef<string>(undefined);
  useLayoutEffect(() => {
    const { scrollHeight, offsetHeight } = box.current!;
    const row = document.getElementById(cellId(focusIndex))?.closest<HTMLElement>('.calendar-row');
    box.current!.scrollTop = row ? row.offsetTop - offsetHeight / 2 : scrollHeight;
  }, [only]);
  useEffect(() => {
    const endDrag = (): void => (dragAnchor.current = undefined);
    addEventListener('mouseup', endDrag);
    return () => removeEventListener('mouseup', endDrag);
  }, []);

  const sliceUnder = ({ target }: Event): ApiSlice | undefined =>
    slices[parseInt((target as HTMLElement).id.slice(CELL_ID_PREFIX.length))];
  const select = (slice: ApiSlice | undefined, anchor: string | undefined): void =>
    slice && onSelect({ anchor: anchor ?? slice.start, focus: slice.start });
  // A drag that begins between cells, or outside the calendar, is anchored at the first cell that it reaches.
  const onDrag = (event: MouseEvent): void => {
    if (event.buttons !== 1) return;
    const slice = sliceUnder(event);
    dragAnchor.current ??= (event.shiftKey ? selection?.anchor : undefined) ?? slice?.start;
    select(slice, dragAnchor.current);
  };
  const open = (slice: ApiSlice | undefined): void => slice && goTo(links.slice(slice));
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Enter') return open(slices[focusIndex]);
    if (event.key === 'Escape') return onSelect(undefined);
    const index = moveInCalendar(rows, focusIndex, event.key);
    if (index === undefined) return;
    event.preventDefault();
    select(slices[index], event.shiftKey ? selection?.anchor : undefined);
    document.getElementById(cellId(index))?.scrollIntoView({ block: 'nearest' });
  };

  return (
    <div
      ref={box}
      class="calendar"
      role="listbox"
      aria-label="Slices"
      aria-multiselectable
      aria-activedescendant={focusIndex < 0 ? undefined : cellId(focusIndex)}
      tabIndex={0}
      onKeyDown={onKeyDown}
      onMouseDown={onDrag}
      onMouseOver={onDrag}
      onDblClick={(event) => open(sliceUnder(event))}
    >
      <div class="calendar-row ticks" aria-hidden="true">
        <span />
        <div>
          {layout.ticks.map((tick) => (
            <span key={tick}>{tick}</span>
          ))}
        </div>
      </div>
      {rows.map((row) => (
        <Row key={row.label} row={row} only={only} selection={selection} />
      ))}
    </div>
  );
}
