import type { Json } from '../model/json';
import { type Entity, type EntityKind, shortKey } from './entity';
import { type Finding, findingIn, type Severity } from './findings';
import { getChild, isObject, findKey, member, type Path } from './objects';
import { ARM_ERROR_PLACEHOLDER, describePlaceholder, findPlaceholder, quoteForShell } from './placeholders';
import { addDependency, type ReadContext } from './read-context';

/** A position in an entity's JSON, with the value there, if any. Errors and warnings are reported through it. */
export class Place {
  constructor(
    readonly context: ReadContext,
    readonly entity: Entity,
    readonly path: Path = [],
    readonly value: Json | undefined = path.length === 0 ? entity.value : undefined,
  ) {}

  /** Keys match in any letter case, and null counts as absent. */
  at(...keys: string[]): Place {
    return keys.reduce<Place>((place, key) => place.step(findKey(place.value, key) ?? key), this);
  }

  step(step: string | number): Place {
    return new Place(
      this.context,
      this.entity,
      [...this.path, step],
      getChild(this.value, step) ?? undefined,
    );
  }

  follow(path: Path): Place {
    return path.reduce<Place>((place, step) => place.step(step), this);
  }

  /** The same position, for checking a value that was worked out from the written one. */
  withValue(value: Json | undefined): Place {
    return new Place(this.context, this.entity, this.path, value);
  }

  items(): Place[] {
    return Array.isArray(this.value) ? this.value.map((_item, index) => this.step(index)) : [];
  }

  /** For keys that are the user's own, which keep their case. */
  entries(): [string, Place][] {
    return isObject(this.value) ? Object.keys(this.value).map((key) => [key.trim(), this.step(key)]) : [];
  }

  get exists(): boolean {
    return this.value !== undefined;
  }

  /** How a message calls it: `"rootPath"`, `"arguments[1]"`. */
  get label(): string {
    const [parent, last] = [this.path.at(-2), this.path.at(-1) ?? this.entity.name];
    return `"${typeof last === 'number' ? `${parent}[${last}]` : last}"`;
  }

  get overrideKey(): string {
    return shortKey(this.entity.name, this.entity.value, this.path);
  }

  /** The entity that this value refers to by `name`, which this entity then depends on. */
  resolve(kind: EntityKind, name: string): Entity | undefined {
    const target = this.context.entityIndex.find(kind, name);
    if (!target) return this.error(this.describeMissing(kind, name));
    addDependency(this.context, this.entity, target);
    return target;
  }

  describeMissing(kind: EntityKind, name: string): string {
    const placeholder = findPlaceholder(name);
    return placeholder
      ? this.describePlaceholder(placeholder)
      : this.context.entityIndex.describeMissing(kind, name);
  }

  describePlaceholder(placeholder: string, overrideKey = this.overrideKey): string {
    return describePlaceholder(this.label, placeholder, this.formatSetFlag(overrideKey));
  }

  /** The flag that would fill in a value. Undefined for a user who can only edit the files. */
  formatSetFlag(overrideKey = this.overrideKey): string | undefined {
    return this.context.fromEditor ? undefined : `--set ${quoteForShell(`${overrideKey}=...`)}`;
  }

  finding(severity: Severity, message: string): Finding {
    const { document, path, isBare } = this.entity;
    return {
      ...findingIn(document, [...path, ...this.path.slice(isBare ? 1 : 0)], severity, message),
      invalidates: this.entity,
    };
  }

  /** Makes the entity invalid. It returns nothing, so that a reader can return it in place of a result. */
  error(message: string): undefined {
    this.report('error', message);
    return undefined;
  }

  warn(message: string): void {
    this.report('warning', message);
  }

  /** Something that a plan can do without, but a run cannot. */
  incomplete(message: string): void {
    this.report(this.context.purpose === 'deploy' ? 'error' : 'warning', message);
  }

  /** The same in a linked service, where it matters only if the service is used and not redirected. */
  missingSetting(message: string): void {
    const report = (isUsed: boolean): void => (isUsed ? this.incomplete(message) : this.warn(message));
    this.context.missingSettings.push({ entity: this.entity, path: this.path, report });
  }

  private report(severity: Severity, message: string): void {
    const values = [this.value, member(this.value, 'value'), member(this.value, 'referenceName')];
    if (this.entity.armErrors?.length && values.includes(ARM_ERROR_PLACEHOLDER)) return;
    this.context.findings.push(this.finding(severity, message));
  }
}
