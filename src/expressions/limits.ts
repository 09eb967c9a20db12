import { ExpressionError } from './errors';

/** Characters in one string that holds expressions. */
export const MAX_EXPRESSION_LENGTH = 8192;
/** The depth of nested calls, and of nested arrays or objects. */
export const MAX_NESTING = 64;
/** Characters in one result; an array or object counts its contents, and one for each member. An output of 4 MB fits. */
export const MAX_RESULT_SIZE = 5_000_000;
/** The same measure, summed over all function arguments and results in one expression. It limits evaluation time. */
export const MAX_WORK = 10 * MAX_RESULT_SIZE;

export function checkExpressionLength(length: number): void {
  if (length > MAX_EXPRESSION_LENGTH) {
    throw new ExpressionError(
      `The expression has ${length} characters; the limit is ${MAX_EXPRESSION_LENGTH}. Shorten it.`,
    );
  }
}

export function checkResultSize(size: number): void {
  if (size > MAX_RESULT_SIZE) {
    throw new ExpressionError(
      `A value would pass the limit of ${MAX_RESULT_SIZE} characters. Hand large data to the job in a file.`,
    );
  }
}

export function checkValueDepth(depth: number): void {
  if (depth > MAX_NESTING) {
    throw new ExpressionError(`The value is nested more than ${MAX_NESTING} deep. Flatten it.`);
  }
}
