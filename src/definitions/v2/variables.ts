import { atTemplate, ExpressionError, findReferences, findTemplateFormatMistakes } from '../../expressions';
import type { Json } from '../../model/json';
import { stringifyJson } from '../../model/json-text';
import type { Parameter, Pipeline } from '../../model/pipeline';
import type { Template } from '../../model/template';
import { quote } from '../message-text';
import { holdsExpression, readDeclarations, readTypedValue } from '../parameters';
import type { Place } from '../place';
import { checkMarkers, type TemplateRules, warnOfFormatMistakes } from '../templates';

const EMPTY_VALUES = { String: '', SecureString: '', Int: 0, Float: 0, Bool: false, Array: [], Object: {} };

/** A default may be an expression, which is evaluated as a run begins. */
export function readVariables(
  map: Place,
  rules: TemplateRules,
): Pick<Pipeline, 'variables' | 'computedVariables'> & { declared: Parameter[] } {
  const computed: NonNullable<Pipeline['computedVariables']> = [];
  const declared = readDeclarations(map, 'defaultValue', (place, name, type): Json | undefined => {
    const value = holdsExpression(place.value) ? readExpression(place, name, rules) : undefined;
    if (!value || value.kind === 'literal') return readTypedValue(place, name, type, value?.value);
    checkMarkers(place, stringifyJson(place.value));
    warnOfFormatMistakes(place, findTemplateFormatMistakes(value));
    computed.push({ name, type, value });
    return undefined;
  });
  return {
    declared,
    variables: Object.fromEntries(
      declared.map(({ name, type, defaultValue }) => [name, defaultValue ?? EMPTY_VALUES[type]]),
    ),
    computedVariables: computed.length > 0 ? computed : undefined,
  };
}

/** False for a password that only begins as an expression does. */
export function isComputedDefault(text: string): boolean {
  try {
    return holdsExpression(text) && atTemplate(text).kind === 'at';
  } catch (error) {
    if (error instanceof ExpressionError) return false;
    throw error;
  }
}

/** One that cannot be evaluated stays text, since a pipeline may well set the variable before it reads it. */
function readExpression(place: Place, name: string, rules: TemplateRules): Template | undefined {
  let problem: string | undefined;
  try {
    const template = atTemplate(place.value ?? null);
    const references = findReferences(template);
    if (references.some(({ scope }) => scope === 'item')) {
      return place.error(
        `The default of ${quote(name)} uses item(), which has no value as a run begins. Set the variable inside the ForEach.`,
      );
    }
    [problem] = references.flatMap((reference) =>
      reference.scope === 'variables' || reference.scope === 'activity'
        ? 'A default cannot read variables or activities. Move the expression into the activity that needs it.'
        : (rules.findError(reference) ?? []),
    );
    if (problem === undefined) return template;
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    problem = error.message;
  }
  place.warn(`The default of ${quote(name)} cannot be evaluated, so it is passed on as text. ${problem}`);
  return undefined;
}
