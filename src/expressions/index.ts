export { checkInstantExpression, evaluateInstant, neverMovesBackwards } from './dollar/evaluate';
export { ExpressionError, inField } from './errors';
export { MAX_EXPRESSION_LENGTH, MAX_NESTING, MAX_RESULT_SIZE } from './limits';
export type { Reference, Scope } from './scope';
export { atTemplate, dollarTemplate, evaluate, evaluateText, referencesOf } from './template';
export { checkDateFormat, formatDotNetDate } from './time/date-format';
export { formatDuration, parseTimespan } from './time/timespan';
export { parseDateTime, parseLocalDateTime } from './time/timestamp';
export { ianaZoneOf } from './time/zone-names';
