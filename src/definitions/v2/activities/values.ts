/** Settings that are an expression or a literal of one type. A literal is checked now, an expression by the run. */
import type { z } from 'zod';
import { formatDuration } from '../../../expressions';
import { type Json, toObject } from '../../../model/json';
import { literal, type Template } from '../../../model/template';
import { describe } from '../../message-text';
import { getText, isEmpty } from '../../objects';
import type { Place } from '../../place';
import { findArmPlaceholder, findPlaceholder } from '../../placeholders';
import { timespan } from '../../shapes/fields';
import { read, unwrapValue } from '../../shapes/read';
import { readTemplate, type TemplateRules } from '../../templates';

/** Where such a setting is required, the activity's shape has reported it. */
function isAbsent({ value }: Place): boolean {
  return value === undefined || value === '';
}

export function isBlank({ value }: Place): boolean {
  return isEmpty(unwrapValue(value));
}

/** A template's value if it is a literal, or else what is written. */
function getWritten(place: Place, template: Template): Json | undefined {
  return template.kind === 'literal' ? template.value : place.value;
}

export function toObjectTemplate(entries: [string, Template][]): Template {
  const values = entries.flatMap(([key, each]) =>
    each.kind === 'literal' ? [[key, each.value] as const] : [],
  );
  return values.length === entries.length
    ? literal(toObject(values))
    : { kind: 'object', entries: toObject(entries) };
}

export function readScalar(place: Place, rules: TemplateRules, field: z.ZodType<Json>): Template | undefined {
  const template = isAbsent(place) ? undefined : readTemplate(place, rules, 'trimmed');
  if (!template || template.kind === 'at') return template;
  if (getText(getWritten(place, template)) === '') return place.error(`${place.label} is empty. Fill it in.`);
  const value = read(place.withValue(getWritten(place, template)), field);
  return value === undefined ? undefined : literal(value);
}

export function readItemsTemplate(place: Place, rules: TemplateRules): Template | undefined {
  const template = isAbsent(place) ? undefined : readTemplate(place, rules);
  if (!template || template.kind === 'at' || template.kind === 'array') return template;
  const written = getWritten(place, template);
  if (Array.isArray(written) || findArmPlaceholder(getText(written) ?? '')) return template;
  const message = `${place.label} is ${describe(written)}, but must be a list, written [...], or an expression that gives one.`;
  if (unwrapValue(place.value) === place.value) return place.error(message);
  // Data Factory accepts this, and fails the activity.
  place.warn(`${message} The activity will fail.`);
  return template;
}

/** Undefined also if it is left blank, which means the default. */
export function readTimespan(
  place: Place,
  rules: TemplateRules,
  maximumMs = Infinity,
): { template: Template; ms?: number } | undefined {
  const template = isBlank(place) ? undefined : readTemplate(place, rules, 'trimmed');
  if (!template || template.kind === 'at') return template && { template };
  const written = getWritten(place, template);
  const ms = read(place.withValue(written), timespan('v2'));
  if (ms === undefined) return undefined;
  if (ms === 0)
    return place.error(`${place.label} is zero. Give a longer time, or remove it for the default.`);
  if (ms > maximumMs) {
    return place.error(
      `${place.label} is ${formatDuration(ms)}; the limit is ${formatDuration(maximumMs)}. Shorten it.`,
    );
  }
  return { template: literal(getText(written) ?? JSON.stringify(written)), ms };
}

/** A name or an address, which a run cannot do without. */
export function readText(place: Place, rules: TemplateRules): Template | undefined {
  if (isAbsent(place)) return undefined;
  if (isBlank(place)) return place.error(`${place.label} is empty. Fill it in.`);
  const template = readTemplate(place, rules, 'trimmed');
  if (!template) return undefined;
  const text = template.kind === 'at' ? template.source : getText(getWritten(place, template));
  if (text === undefined)
    return place.error(`${place.label} is ${describe(getWritten(place, template))}, but must be text.`);
  const placeholder = (template.kind === 'at' ? findArmPlaceholder : findPlaceholder)(text);
  if (placeholder) place.incomplete(place.describePlaceholder(placeholder));
  return template.kind === 'at' ? template : literal(text);
}
