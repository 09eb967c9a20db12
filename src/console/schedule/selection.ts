/** The slices that are selected in the calendar. */
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { ApiSlice } from '../../api/objects';
import { setQuery, useAddress } from '../core/router';

/** The start times of the slices at the two ends of a selection. `focus` may be before or after `anchor`. */
export interface Selection {
  anchor: string;
  focus: string;
}

export function isSelected(selection: Selection | undefined, { start }: ApiSlice): boolean {
  if (!selection) return false;
  const { anchor, focus } = selection;
  return anchor < focus ? anchor <= start && start <= focus : focus <= start && start <= anchor;
}

function parseSelection(text: string | null): Selection | undefined {
  const [anchor, focus] = text?.split('..') ?? [];
  return anchor ? { anchor, focus: focus || anchor } : undefined;
}

function formatSelection(selection: Selection | undefined): string | null {
  return selection ? [...new Set([selection.anchor, selection.focus])].join('..') : null;
}

/**
 * Kept in the address, as `selected`. Browsers limit how often an address may change, so that happens once the key or
 * the mouse button is released.
 */
export function useSelection(): [Selection | undefined, (selection: Selection | undefined) => void] {
  const saved = useAddress().query.get('selected');
  const [selection, setSelection] = useState(parseSelection(saved));
  const unsaved = useRef<{ selected: string | null }>(undefined);
  useLayoutEffect(() => setSelection(parseSelection(saved)), [saved]);
  useLayoutEffect(() => {
    const save = (): void => {
      if (unsaved.current) setQuery(unsaved.current);
      unsaved.current = undefined;
    };
    // Enter may open the slice while an arrow key is still down.
    const saveOnEnter = ({ key }: KeyboardEvent): void => (key === 'Enter' ? save() : undefined);
    const listening = new AbortController();
    const options = { capture: true, signal: listening.signal };
    for (const type of ['keyup', 'mouseup']) addEventListener(type, save, options);
    addEventListener('keydown', saveOnEnter, options);
    return () => listening.abort();
  }, []);
  const select = (next: Selection | undefined): void => {
    unsaved.current = { selected: formatSelection(next) };
    setSelection(next);
  };
  return [selection, select];
}
