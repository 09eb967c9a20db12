/** One activity as it is being planned. */
import { formatActivityId, toActivityKey } from '../model/activity-id';
import type { Activity } from '../model/pipeline';
import type { Failure } from '../model/failure';
import type { ActivityRecord, Run } from '../model/run';
import type { RunValue } from '../model/run-value';
import { getRules, getTypeName } from './activity-kinds';
import type { ControlEnding } from './activity-rules';
import { describeGuards, type Endings, type Guard } from './plan-conditions';
import type { PlanEntries, PlannedActivity } from './plan-entries';
import { PlanExpressions } from './plan-expressions';
import type { Place, PlanState, Unknown } from './plan-state';

/** One run of a plan: the outermost, or a child. */
export interface PlannedRun {
  state: PlanState;
  entries: PlanEntries;
  /** The ExecutePipeline activities that lead to it, outermost first, and the guards on them. */
  calledBy: string[];
  outerGuards: Guard[];
}

export interface StepResult {
  endings: Endings;
  output?: RunValue;
  unknownOutput?: Unknown;
  /** Set only where it is known word for word. */
  error?: Failure;
}

export type ListPlanner = (run: PlannedRun, activities: Activity[], place: Place) => Endings;

export class PlanStep<A extends Activity = Activity> {
  readonly expressions: PlanExpressions;

  constructor(
    readonly run: PlannedRun,
    readonly activity: A,
    readonly place: Place,
    readonly planList: ListPlanner,
  ) {
    this.expressions = new PlanExpressions(run.state, activity, place);
  }

  get key(): string {
    return toActivityKey(this.expressions.id);
  }

  /** An iteration that stands for any has no number. */
  get iteration(): number | undefined {
    return this.place.unknownItem ? undefined : this.place.iteration;
  }

  get label(): string {
    return formatActivityId({ activity: this.activity.name, iteration: this.iteration });
  }

  addEntry({ request = null, ...details }: Partial<PlannedActivity>): void {
    const { state, entries, calledBy, outerGuards } = this.run;
    const entry = {
      name: this.activity.name,
      type: getTypeName(this.activity),
      iteration: this.iteration,
      ...(calledBy.length > 0 && { pipeline: state.inputs.pipeline.name, calledBy }),
      condition: describeGuards([...outerGuards, ...this.place.guards]),
      request,
      ...details,
    };
    entries.add(this.expressions.placeholders.restore(entry));
  }

  /**
   * Asks the activity's own rule, but lets no inner activity begin. So a container only chooses its branch, or reads
   * its items or its timeout, and `record` has that.
   */
  applyRule(activity: Activity = this.activity): {
    ending?: ControlEnding;
    record: ActivityRecord;
    changes: Pick<Run, 'variables' | 'returnValue'>;
  } {
    const { id, run, scope } = this.expressions;
    const { state } = this.run;
    let record = state.changeRecord(id, {});
    const changes = {};
    const ending = getRules(activity).evaluate?.(activity, {
      now: run.createdAt,
      run,
      get record() {
        return record;
      },
      expressions: scope,
      cancellation: undefined,
      mayStartIteration: false,
      changeRecord: (more) => (record = state.changeRecord(id, more)),
      changeRun: (more) => Object.assign(changes, more),
      evaluateInner: () => undefined,
      archiveIteration: () => undefined,
      readEarlierItems: () => undefined,
    });
    return { ending, record, changes };
  }
}
