/** What a plan knows of one run so far: its variables, and the activities that have ended. */
import { findReferences, mayRead, type Reference } from '../expressions';
import { type ActivityId, toActivityKey } from '../model/activity-id';
import { nameKey, sameName } from '../model/names';
import { type Activity, flattenActivities } from '../model/pipeline';
import type { ActivityRecord, Run } from '../model/run';
import type { StoredValue } from '../model/run-value';
import type { Template } from '../model/template';
import { type Guard, hasHappened } from './plan-conditions';
import type { PlanScope } from './plan-run-scope';
import type { RunInputs } from './scope';

/** What a value depends on that only a real run knows, such as "the result of Load". */
export type Unknown = string;

/** Where in a run an activity is. */
export interface Place {
  guards: Guard[];
  iteration?: number;
  /** It stands for any iteration of a ForEach, whose items depend on this. */
  unknownItem?: Unknown;
  /** By name, the variables that other iterations change meanwhile. */
  contested?: Map<string, Unknown>;
}

export type Written = { parts: StoredValue[]; unknown?: undefined } | { unknown: Unknown };

/** Variables are spelled as they are declared, so no variable has this key. */
export const RETURN_VALUE = '';

/** The times at which a run is created. */
const START_TIMES: Partial<Record<Reference['scope'], string>> = {
  pipeline: 'TriggerTime',
  trigger: 'startTime',
};

export function getWrittenVariable(activity: Activity): string | undefined {
  if (activity.kind === 'setReturnValue') return RETURN_VALUE;
  return 'variable' in activity ? activity.variable : undefined;
}

export class PlanState {
  /** By `nameKey`. Of an activity in a loop only the latest is kept, since no expression can read another. */
  readonly records = new Map<string, ActivityRecord>();
  /** By `nameKey`, what is unknown of an activity's output, and of its status and error. */
  readonly results = new Map<string, { guards: Guard[]; output?: Unknown; status?: Unknown }>();
  private readonly writes = new Map<string, (Written & { guards: Guard[] })[]>();

  constructor(
    readonly inputs: RunInputs,
    readonly scope: PlanScope,
    private readonly unknownParameters = new Map<string, Unknown>(),
  ) {
    const findIn = (template: Template): Unknown | undefined =>
      findReferences(template)
        .map((each) => this.findUnknownInput(each))
        .find(Boolean);
    for (const [name, template] of Object.entries(inputs.slice?.producer.parameters ?? {})) {
      const unknown = findIn(template);
      if (unknown) unknownParameters.set(name, unknown);
    }
    for (const { name, value } of inputs.pipeline.computedVariables ?? []) {
      const unknown = findIn(value);
      if (unknown) this.write(name, { unknown }, []);
    }
  }

  /** For what does not change during a run. */
  findUnknownInput(reference: Reference): Unknown | undefined {
    const { scope, name = reference.optionalName } = reference;
    if (scope === 'now' || (name && sameName(name, START_TIMES[scope] ?? ''))) return 'the time';
    if (scope === 'random') return 'a random value';
    return this.unknownParameters.entries().find(([each]) => mayRead(reference, 'parameters', each))?.[1];
  }

  write(variable: string, written: Written, guards: Guard[]): void {
    if (!this.writes.has(variable)) this.writes.set(variable, []);
    this.writes.get(variable)!.push({ ...written, guards });
  }

  /** Undefined where it has its default. */
  read(variable: string, { guards, contested }: Place): Written | undefined {
    const unknown = contested?.get(variable);
    if (unknown) return { unknown };
    const last = this.writes.get(variable)?.findLast((each) => hasHappened(each.guards, guards) !== 'no');
    if (!last || hasHappened(last.guards, guards) === 'yes') return last;
    return {
      unknown:
        variable === RETURN_VALUE ? 'which return value is set' : `whether variable ${variable} is changed`,
    };
  }

  /** For activities that run an unknown number of times. */
  forget(activities: Activity[], unknown: Unknown, guards: Guard[]): void {
    for (const activity of flattenActivities(activities)) {
      const variable = getWrittenVariable(activity);
      if (variable !== undefined) this.write(variable, { unknown }, guards);
      this.results.set(nameKey(activity.name), { guards: [], output: unknown, status: unknown });
    }
  }

  changeRecord(id: ActivityId, changes: Partial<ActivityRecord>): ActivityRecord {
    const before = this.records.get(nameKey(id.activity));
    const isSame = before && toActivityKey(before) === toActivityKey(id);
    const record = { ...id, startedAt: this.inputs.createdAt, ...(isSame && before), ...changes };
    this.records.set(nameKey(id.activity), record);
    return record;
  }

  /** The record that a real run would have at this place, as far as it is known. */
  toRun(place: Place): Run {
    const { runId, pipeline, createdAt } = this.inputs;
    const variables = Object.keys(pipeline.variables).flatMap((name) => {
      const written = this.read(name, place);
      return written && written.unknown === undefined ? { name, parts: written.parts } : [];
    });
    return {
      runId,
      version: '',
      pipeline: pipeline.name,
      parameters: {},
      createdAt,
      attempts: [],
      records: [...this.records.values()],
      variables,
      recoveries: 0,
    };
  }
}
