import { didYouMean, errorAt } from '../../errors';
import { findMember } from '../../value';
import type { AtFunction, FunctionTable } from '../call';
import { COLLECTION_FUNCTIONS } from './collections';
import { CONVERSION_FUNCTIONS } from './conversions';
import { DATE_FUNCTIONS } from './dates';
import { ENCODING_FUNCTIONS } from './encodings';
import { LOGIC_FUNCTIONS } from './logic';
import { MATH_FUNCTIONS } from './math';
import { SCOPE_FUNCTIONS } from './scopes';
import { SEEDED_FUNCTIONS } from './seeded';
import { STRING_FUNCTIONS } from './strings';
import { XML_FUNCTIONS } from './xml';

export const AT_FUNCTIONS: FunctionTable = {
  ...STRING_FUNCTIONS,
  ...COLLECTION_FUNCTIONS,
  ...LOGIC_FUNCTIONS,
  ...CONVERSION_FUNCTIONS,
  ...ENCODING_FUNCTIONS,
  ...XML_FUNCTIONS,
  ...MATH_FUNCTIONS,
  ...DATE_FUNCTIONS,
  ...SEEDED_FUNCTIONS,
  ...SCOPE_FUNCTIONS,
};

const BY_LOWER_CASE = new Map(Object.entries(AT_FUNCTIONS).map((entry) => [entry[0].toLowerCase(), entry]));

const LOGIC_APPS_FUNCTIONS =
  'formatNumber parseDateTime dateDifference decimal isInt isFloat nthIndexOf slice chunk sort reverse addProperty ' +
  'setProperty removeProperty uriHost uriPath uriPathAndQuery uriPort uriQuery uriScheme';

/** Functions that Data Factory users will try, and why each is not supported. */
const REFUSED = new Map([
  ['dataset', 'it has a value only inside a dataset. Use pipeline().parameters.'],
  ['parameters', 'it belongs to ARM templates. Use pipeline().parameters.'],
  ['triggerOutputs', 'write trigger().outputs in its place, as in trigger().outputs.windowStartTime.'],
  ['triggerBody', 'write trigger().outputs.body in its place.'],
  ...LOGIC_APPS_FUNCTIONS.split(' ').map(
    (name) =>
      [name, 'it belongs to Logic Apps, and Data Factory does not document it. Do this in the job.'] as const,
  ),
]);

/** The function and the usual spelling of its name. */
export function findFunction(name: string, index: number): [string, AtFunction] {
  const entry = BY_LOWER_CASE.get(name.toLowerCase());
  if (entry) return entry;
  const reason = findMember(REFUSED, name);
  if (reason !== undefined) throw errorAt(index, `${name}() cannot be used: ${reason}`);
  throw errorAt(index, `${name} is not a known function.${didYouMean(name, Object.keys(AT_FUNCTIONS))}`);
}
