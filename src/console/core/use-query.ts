import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { type ApiProblem, toProblem } from './api';
import { Store } from './store';
import { toast } from './toast';

const REFRESH_MS = 5000;
/** A slow query is repeated less often, so that an open page never keeps the app busy. */
const DELAY_PER_LOAD_MS = 10;
const MAX_DELAY_MS = 60_000;

export interface Loaded<T> {
  /** Keeps its previous value if a refresh fails. */
  data?: T;
  problem?: ApiProblem;
}

const refreshes = new Store(0);

export function refreshAll(): void {
  refreshes.set(refreshes.value + 1);
}

document.addEventListener('visibilitychange', () => document.hidden || refreshAll());

/**
 * Loads data, and refreshes it while the page is visible. A new `key` discards the old data.
 * `load` receives its previous result. `everyMs` may be Infinity for data that no longer changes.
 * A change in `refreshOn` reloads at once, while the old data stays on the page.
 */
export function useQuery<T>(
  key: unknown[],
  load: (previous: T | undefined) => Promise<T>,
  everyMs: number | ((data: T) => number) = REFRESH_MS,
  refreshOn: unknown[] = [],
): Loaded<T> {
  const id = JSON.stringify(key);
  const [state, setState] = useState<Loaded<T> & { id?: string }>({});
  const latest = useRef({ load, everyMs });
  latest.current = { load, everyMs };

  // `useEffect` would delay the request until after the next paint.
  useLayoutEffect(() => {
    let turn = 0;
    let timer: number | undefined;
    let data = state.id === id ? state.data : undefined;
    const refresh = async (): Promise<void> => {
      clearTimeout(timer);
      const [mine, began] = [++turn, performance.now()];
      const outcome = await latest.current.load(data).then(
        (answer) => ({ data: answer, problem: undefined }),
        (error: unknown) => ({ data, problem: toProblem(error) }),
      );
      if (mine !== turn) return;
      data = outcome.data;
      setState({ id, ...outcome });
      const { everyMs } = latest.current;
      const wantedMs = outcome.problem
        ? REFRESH_MS
        : typeof everyMs === 'number'
          ? everyMs
          : everyMs(data as T);
      const delayMs = Math.min((performance.now() - began) * DELAY_PER_LOAD_MS, MAX_DELAY_MS);
      if (wantedMs !== Infinity)
        timer = window.setTimeout(() => document.hidden || void refresh(), Math.max(wantedMs, delayMs));
    };
    void refresh();
    const unsubscribe = refreshes.subscribe(() => void refresh());
    return () => {
      turn++;
      clearTimeout(timer);
      unsubscribe();
    };
  }, [id, JSON.stringify(refreshOn)]);

  return state.id === id ? state : {};
}

export interface Action {
  busy: boolean;
  problem?: ApiProblem;
  /**
   * Ignored while an earlier one is under way. Refreshes the page afterwards. Once the user has closed the dialog or
   * left the view, `onDone` is not called, and a failure is shown as a toast.
   */
  perform: <T>(work: () => Promise<T>, onDone?: (result: T) => void) => void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'perform'>>({ busy: false });
  const underWay = useRef(false);
  const isShown = useRef(true);
  useLayoutEffect(() => () => void (isShown.current = false), []);
  const end = (problem?: ApiProblem): void => {
    underWay.current = false;
    if (isShown.current) setState({ busy: false, problem });
    else if (problem) toast(problem.detail);
    refreshAll();
  };
  const perform: Action['perform'] = (work, onDone) => {
    if (underWay.current) return;
    underWay.current = true;
    setState({ busy: true });
    work().then(
      (result) => {
        if (isShown.current) onDone?.(result);
        end();
      },
      (error: unknown) => end(toProblem(error)),
    );
  };
  return { ...state, perform };
}
