export { mayRead } from './at/references';
export { checkInstantExpression, evaluateInstant, neverMovesBackwards } from './dollar/evaluate';
export { ExpressionError, inField } from './errors';
export { MAX_EXPRESSION_LENGTH, MAX_NESTING, MAX_RESULT_SIZE } from './limits';
export type { Reference, Scope, SecretTracker } from './scope';
export {
  atTemplate,
  dollarTemplate,
  evaluate,
  evaluatePieces,
  evaluateStart,
  evaluateText,
  findTemplateFormatMistakes,
  findReferences,
} from './template';
export { checkDateFormat, formatDotNetDate } from './time/date-format';
export { findPartitionFormatMistakes } from './time/format-mistakes';
export { formatDuration, parseTimespan } from './time/timespan';
export { parseDateTime, parseLocalDateTime } from './time/timestamp';
export { suggestZone, toIanaZone } from './time/zone-names';
