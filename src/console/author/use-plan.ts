import { useEffect, useState } from 'preact/hooks';
import type { ReplyOf } from '../../api/routes';
import type { SourceFile } from '../../model/factory';
import { DAY_MS, toIso } from '../../model/time';
import { api, type ApiProblem, toProblem } from '../core/api';
import { floorTo } from '../core/format';
import type { Loaded } from '../core/use-query';

const TYPING_PAUSE_MS = 350;
const PLANNED_SLICES = 8;

export interface PlanRequest {
  files: SourceFile[];
  /** The definitions to preview; without it, all. */
  names?: string[];
  /** Today, if it is empty. */
  from: string;
}

export type Plan = ReplyOf<'planDefinitions'> & {
  names?: string[];
  /** Why `from` was not used. */
  fromProblem?: ApiProblem;
};

async function plan({ files, names, from }: PlanRequest): Promise<Plan> {
  if (files.length === 0) return { diagnostics: [], slices: [], names };
  const body = { files, names, from: from || toIso(floorTo(Date.now(), DAY_MS)), limit: PLANNED_SLICES };
  try {
    return { ...(await api('planDefinitions', { body })), names };
  } catch (error) {
    const fromProblem = toProblem(error);
    // A wrong time must not take the diagnostics off the page.
    if (from && fromProblem.field === 'from')
      return { ...(await plan({ files, names, from: '' })), fromProblem };
    throw error;
  }
}

/** Asks the app to check the files whenever typing pauses. Keeps the previous result while `checking`. */
export function usePlan(request: PlanRequest): Loaded<Plan> & { checking: boolean } {
  const { files, names, from } = request;
  const [state, setState] = useState<Loaded<Plan> & { files?: SourceFile[] }>({});
  useEffect(() => {
    let current = true;
    const check = (): Promise<unknown> =>
      plan(request).then(
        (data) => current && setState({ files, data }),
        (error: unknown) => current && setState({ files, problem: toProblem(error) }),
      );
    const timer = setTimeout(() => void check(), state.files ? TYPING_PAUSE_MS : 0);
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [files, String(names), from]);
  return { ...state, checking: state.files !== files };
}
