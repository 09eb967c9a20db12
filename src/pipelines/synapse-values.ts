/** Evaluates the settings of a Synapse activity, each with the form in which it may be shown. */
import { evaluate, ExpressionError } from '../expressions';
import { isArrayOrObject, isSameJson, type Json, toObject } from '../model/json';
import { toParameterText } from '../model/parameter-value';
import { JobError } from '../model/failure';
import { getShown, type RunValue } from '../model/run-value';
import { literal, type Template } from '../model/template';
import { MASK } from '../secrets/masker';
import { isSecretName } from '../secrets/names';
import type { ActivityScope } from './activity-scope';
import { maskSecretMarkers } from './masked-job';
import { combineValues, getElement } from './run-values';
import { isUnset, type SettingRule, splitList } from './synapse-settings';
import { describeJsonType } from './typed-values';
import { toJsonObject } from './web-request';

/** A value, and where it came from. */
export interface Setting extends RunValue {
  field: string;
  template: Template;
}

export type ConfEntry = Setting & { key: string; isKeySecret?: boolean };

export function refuseJob(message: string): never {
  throw new JobError('InvalidJob', message);
}

/** An object of the members that are set. */
export function toObjectValue(members: Iterable<readonly [string, RunValue | undefined]>): RunValue {
  const set = [...members].filter((member): member is [string, RunValue] => member[1] !== undefined);
  return combineValues(
    set.map(([, value]) => value),
    (values) => toObject(set.map(([key], index) => [key, values[index]!])),
  );
}

export function toListValue(items: RunValue[]): RunValue {
  return combineValues(items, (values) => values);
}

export class SynapseValues {
  /** `isOpen` tells the text that stands for what a plan cannot know. It is passed on unchecked. */
  constructor(
    readonly scope: ActivityScope,
    readonly isOpen: (value: Json) => boolean,
  ) {}

  evaluate(template: Template, field: string): Setting {
    return { ...this.scope.evaluate(template, field), field, template };
  }

  /** The override, or where that gives nothing, the artifact's value. */
  choose(override: Template | undefined, own: Json | undefined, field: string): Setting | undefined {
    const given = override && this.evaluate(override, field);
    if (!isUnset(given?.value)) return given;
    return own === undefined ? undefined : this.evaluate(literal(own), field);
  }

  /** A message never quotes the value, which may be a secret. */
  require<T>({ value, field }: Setting, rule: SettingRule<T>): T {
    return (
      rule.convert(value) ?? refuseJob(`"${field}" must give ${rule.expected}. Correct it, or its parameter.`)
    );
  }

  convert(setting: Setting | undefined, rule: SettingRule<Json>): Setting | undefined {
    if (!setting || this.isOpen(setting.value)) return setting;
    return this.replace(setting, this.require(setting, rule));
  }

  /** What is made of a secret is one too. */
  replace<T extends RunValue>(setting: T, value: Json): T {
    if (isSameJson(value, setting.value)) return setting;
    return setting.secure ? this.hide({ ...setting, value }) : { ...setting, value };
  }

  hide<T extends RunValue>(setting: T): T {
    const secrets = [toParameterText(setting.value)];
    this.scope.runScope.secrets.add(secrets);
    return { ...setting, secure: { shown: MASK, secrets } };
  }

  /** A switch or a small number under a secret's name is a setting. */
  hideIfNamedSecret<T extends RunValue>(name: string, setting: T): T {
    const isPlain = /^(true|false|\d{0,3})$/i.test(toParameterText(setting.value));
    return !setting.secure && !isPlain && isSecretName(name) ? this.hide(setting) : setting;
  }

  /** Unlike `secure`, it is false for text that only happens to be among a `secureInput`'s arguments too. */
  comesFromSecret({ template, field, value, secure }: Setting): boolean {
    try {
      return !!secure && !isSameJson(evaluate(maskSecretMarkers(template), this.scope.masked, field), value);
    } catch (error) {
      if (error instanceof ExpressionError) return true;
      throw error;
    }
  }

  /** Each item is evaluated by itself, so that a secret hides no other. */
  evaluateList(template: Template | undefined, field: string): Setting[] {
    if (!template) return [];
    const items = splitList(template);
    if (items) return items.map((item, index) => this.evaluate(item, `${field}[${index}]`));
    const whole = this.evaluate(template, field);
    if (isUnset(whole.value)) return [];
    if (Array.isArray(whole.value)) return this.listElements(whole);
    if (this.isOpen(whole.value)) return [whole];
    return refuseJob(
      `"${field}" must give an array, but gave ${describeJsonType(whole.value)}. Convert it with createArray(), split() or json().`,
    );
  }

  listElements(list: Setting): Setting[] {
    if (!Array.isArray(list.value)) return [list];
    return list.value.map((_item, index) => ({
      ...getElement(list, index),
      field: `${list.field}[${index}]`,
      template: list.template,
    }));
  }

  /** As Spark gets it: null is the empty string, and anything but text is JSON. */
  toText<T extends RunValue>(setting: T): T {
    return this.replace(setting, toParameterText(setting.value ?? ''));
  }

  /** Spark's settings as text, without those that are null. */
  evaluateConf(template: Template | undefined, field: string): ConfEntry[] {
    return (template ? this.listMembers(template, field) : [])
      .filter(({ key, value }) => key !== '' && value !== null)
      .map((entry) => this.hideIfNamedSecret(entry.key, this.toText(entry)));
  }

  private listMembers(template: Template, field: string): ConfEntry[] {
    const toEntry = (key: string, member: Template): ConfEntry => ({
      ...this.evaluate(member, `${field}.${key}`),
      key: key.trim(),
    });
    if (template.kind === 'object') return Object.entries(template.entries).map((each) => toEntry(...each));
    if (template.kind === 'literal' && isArrayOrObject(template.value))
      return Object.entries(template.value).map(([key, value]) => toEntry(key, literal(value)));

    const whole = this.evaluate(template, field);
    if (isUnset(whole.value)) return [];
    if (this.isOpen(whole.value)) return [{ ...whole, key: `(${field})` }];
    const members =
      toJsonObject(whole.value) ??
      refuseJob(
        `"${field}" must give an object, but gave ${describeJsonType(whole.value)}. Write it as {"spark.name": "value"}.`,
      );
    const shown = getShown(whole);
    const isKeySecret = whole.secure !== undefined && !isArrayOrObject(shown);
    return Object.entries(members).map(([key, value]) => {
      const entry = { value, field, template, key: key.trim(), isKeySecret };
      const isShown = !whole.secure || (!isKeySecret && isSameJson(toJsonObject(shown)?.[key], value));
      return isShown || value === null ? entry : this.hide(entry);
    });
  }
}
