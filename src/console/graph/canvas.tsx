/** Pan, zoom and fit. Panning is the browser's own scrolling, so touch, the wheel and the keyboard need no code here. */
import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type Point, type Size, toStyle } from './layout';

const MARGIN = 20;
const SCALE = { least: 0.02, leastAtFirst: 0.65, most: 2, step: 1.25 };

interface CanvasProps {
  label: string;
  size: Size;
  /** Whenever this changes, the first element with `data-target` is scrolled into view. */
  targetKey: unknown;
  children: ComponentChildren;
}

/** `scrollIntoView` would move the page as well. */
function reveal(view: HTMLElement): void {
  const target = view.querySelector('[data-target=true]')?.getBoundingClientRect();
  const frame = view.getBoundingClientRect();
  if (!target) return;
  if (target.left < frame.left || target.right > frame.right)
    view.scrollLeft += (target.left + target.right - frame.left - frame.right) / 2;
  if (target.top < frame.top || target.bottom > frame.bottom)
    view.scrollTop += (target.top + target.bottom - frame.top - frame.bottom) / 2;
}

export function Canvas({ label, size, targetKey, children }: CanvasProps): VNode {
  const element = useRef<HTMLDivElement>(null);
  const [viewWidth, setViewWidth] = useState(Infinity);
  const [chosen, setChosen] = useState<{ scale: number; scroll: Point }>();
  const [width, height] = [size.width + 2 * MARGIN, size.height + 2 * MARGIN];
  // Until the user zooms, it fills the width as far as its text stays readable.
  const firstScale = Math.min(Math.max(viewWidth / width, SCALE.leastAtFirst), 1);
  const scale = chosen?.scale ?? firstScale;

  useLayoutEffect(() => {
    const view = element.current!;
    const observer = new ResizeObserver(() => setViewWidth(view.clientWidth));
    setViewWidth(view.clientWidth);
    observer.observe(view);
    return () => observer.disconnect();
  }, []);
  useLayoutEffect(() => reveal(element.current!), [JSON.stringify(targetKey), viewWidth]);
  useLayoutEffect(() => chosen && element.current!.scrollTo(chosen.scroll.x, chosen.scroll.y), [chosen]);

  /** What is at `anchor`, by default the middle of the view, stays there. */
  const zoomTo = (wanted: number, anchor?: Point): void => {
    const view = element.current!;
    const [frame, drawing] = [view, view.firstElementChild!].map((each) => each.getBoundingClientRect());
    const { x, y } = anchor ?? { x: frame!.x + frame!.width / 2, y: frame!.y + frame!.height / 2 };
    const next = Math.min(Math.max(wanted, SCALE.least), SCALE.most);
    const scroll = {
      x: ((x - drawing!.x) * next) / scale - (x - frame!.x),
      y: ((y - drawing!.y) * next) / scale - (y - frame!.y),
    };
    setChosen({ scale: next, scroll });
  };
  const fit = (): void => {
    const { offsetWidth, offsetHeight } = element.current!;
    zoomTo(Math.min((offsetWidth - 1) / width, (offsetHeight - 1) / height, 1));
  };
  const commands = [
    { key: '-', name: 'Zoom out', text: '−', run: () => zoomTo(scale / SCALE.step) },
    { key: '+', name: 'Zoom in', text: '+', run: () => zoomTo(scale * SCALE.step) },
    { key: '0', name: 'Fit', text: 'Fit', run: fit },
  ];
  return (
    <div class="canvas">
      <div
        ref={element}
        class="viewport"
        role="group"
        aria-label={label}
        tabIndex={0}
        style={{ height: `${Math.ceil(height * Math.max(firstScale, scale)) + 1}px` }}
        onKeyDown={({ key, target, ctrlKey, metaKey }) => {
          if (!ctrlKey && !metaKey && !(target instanceof HTMLInputElement))
            commands.find((command) => command.key === key)?.run();
        }}
        onWheel={(event) => {
          // A pinch on a touchpad arrives in this form too.
          if (!event.ctrlKey && !event.metaKey) return;
          event.preventDefault();
          zoomTo(scale * 2 ** (-event.deltaY / 300), { x: event.clientX, y: event.clientY });
        }}
        onPointerDown={({ currentTarget, target, pointerId, pointerType }) => {
          const isOnScrollBar =
            target === currentTarget && currentTarget.scrollWidth > currentTarget.clientWidth;
          if (pointerType === 'mouse' && !isOnScrollBar && !(target as Element).closest('a, button, input'))
            currentTarget.setPointerCapture(pointerId);
        }}
        onPointerMove={({ currentTarget, pointerId, pointerType, movementX, movementY }) => {
          if (pointerType === 'mouse' && currentTarget.hasPointerCapture(pointerId))
            currentTarget.scrollBy(-movementX, -movementY);
        }}
      >
        <div style={toStyle({ width: width * scale, height: height * scale })}>
          <div
            class="drawing"
            style={{ ...toStyle(size), transform: `scale(${scale}) translate(${MARGIN}px, ${MARGIN}px)` }}
          >
            {children}
          </div>
        </div>
      </div>
      <div class="segments zoom" role="group" aria-label="Zoom">
        {commands.map(({ key, name, text, run }) => (
          <button key={key} aria-label={name} title={`${name} (${key})`} onClick={run}>
            {text}
          </button>
        ))}
      </div>
    </div>
  );
}
