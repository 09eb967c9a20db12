/** Tells which of an activity's expressions a plan can evaluate, and evaluates those as a run does. */
import { evaluate, ExpressionError, findReferences, type Reference } from '../expressions';
import { type ActivityId, toActivityId } from '../model/activity-id';
import { isSameJson } from '../model/json';
import { nameKey, sameName } from '../model/names';
import type { Activity } from '../model/pipeline';
import type { Run } from '../model/run';
import { hasSecretMarker } from '../model/secrets';
import { literal, type Template } from '../model/template';
import { getRules } from './activity-kinds';
import { ActivityScope } from './activity-scope';
import { findPosition } from './pipeline-index';
import { hasHappened } from './plan-conditions';
import { Placeholders, replacePieces, toPlaceholder } from './plan-placeholders';
import type { Place, PlanState, Unknown } from './plan-state';

/** A read of a value or of a member of it, such as `item().table`. */
const PATHS = /\b(?:item|pipeline|variables|activity)\((?:'[^']*')?\)(?:\??\.\w+|\??\[(?:'[^']*'|\d+)\])*/gi;
const COPY = new RegExp(`^\\s*(?:${PATHS.source}|'(?:[^']|'')*')\\s*$`, 'i');
const READS_STATUS = /activity\s*\((?!'[^']*'\)\??\.output\b)/i;
const OUTPUT_MEMBER = /^\s*activity\('([^']*)'\)\.output\.(\w+)\s*$/i;

export const SECRET: Unknown = 'a secret';

function listSources(template: Template): string[] {
  if (template.kind === 'array') return template.items.flatMap(listSources);
  if (template.kind === 'object') return Object.values(template.entries).flatMap(listSources);
  return template.kind === 'at' ? [template.source] : [];
}

export class PlanExpressions {
  readonly id: ActivityId;
  readonly run: Run;
  readonly scope: ActivityScope;
  readonly placeholders = new Placeholders();
  /** What the pieces that `fill` has replaced depend on. */
  readonly unknowns = new Set<Unknown>();

  constructor(
    readonly state: PlanState,
    { name }: Activity,
    readonly place: Place,
  ) {
    this.id = toActivityId({ activity: name, iteration: place.iteration });
    this.run = state.toRun(place);
    const { createdAt: now, runId: seed, variables } = this.run;
    this.scope = new ActivityScope(state.scope, this.run, this.id, { now, seed, variables });
  }

  /** A secret may be copied, since it is then masked. But a plan has no true value to compute with. */
  findUnknown(template: Template): Unknown | undefined {
    const computesWithSecret = (source: string): boolean =>
      !COPY.test(source.slice(1)) && this.readsSecret(source);
    const sources = listSources(template);
    const readsStatus = sources.some((source) => READS_STATUS.test(source));
    return (
      findReferences(template)
        .map((each) => this.findUnknownReference(each, readsStatus))
        .find(Boolean) ?? (sources.some(computesWithSecret) ? SECRET : undefined)
    );
  }

  /** For a value that decides what happens, which would give even a copied secret away. */
  findUnknownChoice(template: Template): Unknown | undefined {
    const readsSecret = (): boolean => listSources(template).some((source) => this.readsSecret(source));
    return this.findUnknown(template) ?? (readsSecret() ? SECRET : undefined);
  }

  /** The template with a token in the place of each piece that is unknown. */
  fill(template: Template): Template {
    switch (template.kind) {
      case 'array':
        return { ...template, items: template.items.map((each) => this.fill(each)) };
      case 'object':
        return { ...template, entries: this.fillAll(template.entries) };
      case 'at':
        if (!this.findUnknown(template)) return template;
        return { ...template, source: replacePieces(template.source, (piece) => this.fillPiece(piece)) };
      default:
        return template;
    }
  }

  fillAll(templates: Record<string, Template>): Record<string, Template> {
    return Object.fromEntries(Object.entries(templates).map(([key, each]) => [key, this.fill(each)]));
  }

  /** One token for all of a template that is not wholly known. */
  fillWhole(template: Template, field: string): Template {
    return this.findUnknown(template) ? literal(this.placeholders.toToken(`<${field}>`)) : template;
  }

  private fillPiece(expression: string): string {
    const unknown = this.findUnknown({ kind: 'at', source: `@${expression.trim()}` });
    if (!unknown || this.readsMissingMember(expression)) return expression;
    this.unknowns.add(unknown);
    const loop = findPosition(this.state.inputs.pipeline, this.id.activity)?.loop;
    return `'${this.placeholders.toToken(toPlaceholder(expression, loop?.name))}'`;
  }

  /** A job's output always has the same members, so a read of another is left to fail. */
  private readsMissingMember(expression: string): boolean {
    const [, name = '', member = ''] = OUTPUT_MEMBER.exec(expression) ?? [];
    const activity = findPosition(this.state.inputs.pipeline, name)?.activity;
    const output = activity && getRules(activity).getOutput?.({});
    return output !== undefined && !Object.keys(output).some((key) => sameName(key, member));
  }

  private findUnknownReference(reference: Reference, readsStatus: boolean): Unknown | undefined {
    const { state, place } = this;
    const { scope, name } = reference;
    if (scope === 'item') return place.unknownItem;
    if (scope === 'variables')
      return Object.keys(state.inputs.pipeline.variables)
        .filter((each) => sameName(each, name ?? each))
        .map((each) => state.read(each, place)?.unknown)
        .find(Boolean);
    if (scope !== 'activity') return state.findUnknownInput(reference);
    if (name === undefined) return 'the result of an activity';
    const result = state.results.get(nameKey(name));
    if (!result) return undefined;
    const unknown = result.output ?? (readsStatus ? result.status : undefined);
    return (
      unknown ?? (hasHappened(result.guards, place.guards) === 'yes' ? undefined : `whether ${name} runs`)
    );
  }

  private readsSecret(source: string): boolean {
    if (hasSecretMarker(source)) return true;
    return this.state.scope.holdsSecrets() && (source.match(PATHS) ?? []).some((path) => this.isSecret(path));
  }

  private isSecret(path: string): boolean {
    const [actual, masked] = [this.scope.actual, this.scope.masked].map((scope) => {
      try {
        return evaluate({ kind: 'at', source: `@${path}` }, scope);
      } catch (error) {
        if (error instanceof ExpressionError) return undefined;
        throw error;
      }
    });
    return !isSameJson(actual, masked);
  }
}
