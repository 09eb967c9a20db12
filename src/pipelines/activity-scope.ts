/** What the expressions of one activity can see: the run's scope, with its variables, outputs and item. */
import {
  evaluate,
  evaluatePieces,
  evaluateStart,
  ExpressionError,
  findReferences,
  mayRead,
  type Reference,
  type Scope,
} from '../expressions';
import type { ActivityId } from '../model/activity-id';
import { isSameJson, type Json } from '../model/json';
import { findByName, sameName } from '../model/names';
import type { Attempt, Run, Variables } from '../model/run';
import { combineOrigins, getShown, type Origin, type RunValue } from '../model/run-value';
import type { Template } from '../model/template';
import type { Instant } from '../model/time';
import { MASK } from '../secrets/masker';
import { ActivityGraph } from './activity-graph';
import type { EndedState } from './activity-rules';
import { maskSecretMarkers } from './masked-job';
import { findPosition, indexActivities } from './pipeline-index';
import type { RunScope } from './run-scope';
import { getElement, joinParts, toRunValue } from './run-values';

/** What makes one evaluation of an activity give the same values as another. */
export interface Moment {
  now: Instant;
  seed: string;
  variables: Variables | undefined;
}

/** An object whose members are computed when they are first read, since a value may have to be loaded. */
function createLazyObject(members: [string, () => Json][]): Record<string, Json> {
  const object = {};
  for (const [name, read] of members) {
    let value: Json | undefined;
    Object.defineProperty(object, name, {
      enumerable: true,
      configurable: true,
      get: () => (value ??= read()),
    });
  }
  return object;
}

export class ActivityScope {
  /** An expression has read a variable, an output or an item that holds a secret. */
  hasReadSecureValue = false;
  private readonly graph: ActivityGraph;
  private readonly views: { actual?: Scope; masked?: Scope } = {};

  constructor(
    readonly runScope: RunScope,
    private readonly run: Run,
    private readonly id: ActivityId,
    private readonly moment: Moment,
    private readonly dataset?: Record<string, RunValue>,
  ) {
    this.graph = new ActivityGraph(run, runScope.pipeline);
  }

  /** `utcNow()`, `guid()` and the variables follow from the attempt, so each of its steps gets the same values. */
  static ofAttempt(runScope: RunScope, run: Run, attempt: Attempt): ActivityScope {
    const { startedAt: now, key: seed, variables } = attempt;
    return new ActivityScope(runScope, run, attempt, { now, seed, variables });
  }

  /** For the expressions of a dataset, which read these as `dataset()`. */
  withDataset(parameters: Record<string, RunValue>): ActivityScope {
    return new ActivityScope(this.runScope, this.run, this.id, this.moment, parameters);
  }

  get actual(): Scope {
    return (this.views.actual ??= this.createView(this.runScope.getActual(), ({ value, secure }) => {
      if (secure) this.runScope.secrets.add(secure.secrets);
      this.hasReadSecureValue ||= secure !== undefined;
      return value;
    }));
  }

  get masked(): Scope {
    return (this.views.masked ??= this.createView(this.runScope.getMasked(), getShown));
  }

  /** `field` names the template in errors. With `isSecure`, all of the value counts as a secret. */
  evaluate(template: Template, field: string, isSecure = false): RunValue {
    const { runScope } = this;
    const value = evaluate(runScope.reveal(template), this.actual, field);
    const masked = isSecure ? MASK : this.evaluateMasked(template, field, this.masked);
    const result = toRunValue(value, masked, runScope.secrets.masker, this.findOrigin(template));
    if (result.secure) runScope.secrets.add(result.secure.secrets);
    return result;
  }

  readVariable(name: string): RunValue {
    return this.evaluate({ kind: 'at', source: `@variables('${name.replaceAll("'", "''")}')` }, name);
  }

  /** The start of the template's text, as far as the definitions alone decide it. */
  evaluateDefinedStart(template: Template, field: string): string {
    const isDefined = (reference: Reference): boolean => !this.findReferenceOrigin(reference);
    return evaluateStart(this.runScope.reveal(template), this.actual, field, isDefined);
  }

  /** The pieces that the template joins. They are not masked, so they are only for checks. */
  evaluatePieces(template: Template, field: string): string[] {
    return evaluatePieces(this.runScope.reveal(template), this.actual, field);
  }

  /** Whether the value holds a secret other than those that the run's own caller gave. */
  holdsStoredSecret(template: Template, field: string, { value, secure }: RunValue): boolean {
    if (!secure) return false;
    const { actual, masked } = this;
    const given = Object.entries(actual.pipeline?.parameters ?? {}).filter(
      ([name]) => !this.run.passed && actual.givenParameters?.some((each) => sameName(each, name)),
    );
    const parameters = { ...(masked.pipeline?.parameters as object), ...Object.fromEntries(given) };
    const scope = { ...masked, pipeline: { ...masked.pipeline, parameters } };
    return !isSameJson(this.evaluateMasked(template, field, scope), value);
  }

  findOrigin(template: Template): Origin | undefined {
    return combineOrigins(findReferences(template).map((each) => this.findReferenceOrigin(each)));
  }

  private evaluateMasked(template: Template, field: string, scope: Scope): Json {
    try {
      return evaluate(maskSecretMarkers(template), scope, field);
    } catch (error) {
      // The expression needs a secret's real value.
      if (error instanceof ExpressionError) return MASK;
      throw error;
    }
  }

  /** An expression that computes a name may read anything of that kind. */
  private findReferenceOrigin(reference: Reference): Origin | undefined {
    const isRead = (name: string): boolean => sameName(name, reference.name ?? name);
    switch (reference.scope) {
      case 'item':
        return this.findItem()?.origin;
      case 'dataset':
        return combineOrigins(
          Object.entries(this.dataset ?? {}).map(([name, { origin }]) => (isRead(name) ? origin : undefined)),
        );
      case 'variables':
        return combineOrigins(
          Object.keys(this.runScope.pipeline.variables)
            .filter(isRead)
            .map((name) => this.findVariableOrigin(name)),
        );
      case 'activity':
        return combineOrigins(
          this.listEndedActivities()
            .filter(({ id }) => isRead(id.activity))
            .map(({ id, state }) => (state.error ? 'caller' : this.graph.getOutput(id)?.origin)),
        );
      default:
        return combineOrigins(
          (this.runScope.getActual().givenParameters ?? [])
            .filter((name) => mayRead(reference, 'parameters', name))
            .map((name) => findByName(this.run.passed ?? [], name)?.stored.origin ?? 'caller'),
        );
    }
  }

  private findVariableOrigin(name: string): Origin | undefined {
    const set = findByName(this.moment.variables ?? [], name);
    if (set) return combineOrigins(set.parts.map(({ origin }) => origin));
    return this.runScope.getActual().givenVariables?.includes(name) ? 'caller' : undefined;
  }

  private findItem(): RunValue | undefined {
    const loop = findPosition(this.runScope.pipeline, this.id.activity)?.loop;
    const items = loop && this.graph.findRecord({ activity: loop.name })?.loop?.items;
    return items && getElement(this.runScope.data.read(items.stored), this.id.iteration! - 1);
  }

  /** Of its own loop it sees its own iteration, and of any other Until the last. */
  private listEndedActivities(): { id: ActivityId; state: EndedState }[] {
    const { pipeline } = this.runScope;
    const ownLoop = findPosition(pipeline, this.id.activity)?.loop;
    return [...indexActivities(pipeline).values()].flatMap(({ activity, loop }) => {
      const last = loop?.kind === 'until' ? this.graph.findRecord({ activity: loop.name })?.loop : undefined;
      const iteration = loop && loop === ownLoop ? this.id.iteration : last?.started;
      const id = { activity: activity.name, iteration };
      const state = loop && iteration === undefined ? undefined : this.graph.getState(id);
      return state?.kind === 'ended' ? [{ id, state }] : [];
    });
  }

  /** What `activity('name')` gives. An inactive activity has neither output nor error. */
  private readActivity(
    id: ActivityId,
    { status, error, isInactive }: EndedState,
    pick: (value: RunValue) => Json,
  ): Json {
    if (isInactive) return { status };
    const output = this.graph.getOutput(id);
    return {
      status,
      statusCode: status === 'Failed' ? 400 : 200,
      output: output ? pick(this.runScope.data.read(output)) : {},
      error: {
        errorCode: error?.errorCode ?? error?.code ?? '',
        message: error?.message ?? '',
        failureType: !error ? '' : error.code === 'InternalError' ? 'SystemError' : 'UserError',
        target: id.activity,
      },
    };
  }

  private createView(base: Scope, pick: (value: RunValue) => Json): Scope {
    const { now, seed, variables: set = [] } = this.moment;
    const { data, pipeline } = this.runScope;
    const item = this.findItem();
    return {
      ...base,
      now,
      seed,
      variables: createLazyObject([
        ...Object.entries(base.variables ?? {}).map(([name, value]): [string, () => Json] => [
          name,
          () => value,
        ]),
        ...set.map(({ name, parts }): [string, () => Json] => [name, () => pick(joinParts(parts, data))]),
      ]),
      variableErrors: Object.fromEntries(
        Object.entries(base.variableErrors ?? {}).filter(([name]) => !findByName(set, name)),
      ),
      givenVariables: Object.keys(pipeline.variables).filter((name) => this.findVariableOrigin(name)),
      activities: createLazyObject(
        this.listEndedActivities().map(({ id, state }) => [
          id.activity,
          () => this.readActivity(id, state, pick),
        ]),
      ),
      dataset:
        this.dataset &&
        createLazyObject(Object.entries(this.dataset).map(([name, value]) => [name, () => pick(value)])),
      item: item && pick(item),
      isItemGiven: item?.origin !== undefined,
    };
  }
}
