/** Back and Forward return to where a view was scrolled. The browser tries that before the view has its data. */

const USER_INPUT = ['wheel', 'pointerdown', 'keydown'];

/** By history entry. */
const positions = new Map<string, number>();
let restoring = new AbortController();

function identifyEntry(): string {
  if (typeof history.state !== 'string') history.replaceState(String(Math.random()), '');
  return history.state as string;
}

/** Scrolls again whenever the page grows, until the user takes over. */
function restore(top: number): void {
  const { signal } = restoring;
  const observer = new ResizeObserver(() => scrollTo(0, top));
  observer.observe(document.body);
  signal.addEventListener('abort', () => observer.disconnect());
  for (const type of USER_INPUT) addEventListener(type, () => restoring.abort(), { signal, passive: true });
}

history.scrollRestoration = 'manual';
let entry = identifyEntry();

/** To be called when the address has changed, while the old view is still on the page. */
export function scrollAfterNavigation(isOtherPage: boolean): void {
  positions.set(entry, scrollY);
  entry = identifyEntry();
  restoring.abort();
  restoring = new AbortController();
  const top = positions.get(entry);
  if (top !== undefined) restore(top);
  else if (isOtherPage) scrollTo(0, 0);
}
