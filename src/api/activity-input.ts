/**
 * What a control activity's expressions gave. It follows from what the run keeps and shows anyway, so it costs a run
 * nothing and reveals nothing new. An activity that calls outside has its input in its attempt's `request`.
 */
import { formatDuration } from '../expressions';
import { isArrayOrObject, type Json } from '../model/json';
import type { Activity } from '../model/pipeline';
import type { ActivityRecord } from '../model/run';
import { SECOND_MS } from '../model/time';
import { MAX_INLINE_BYTES } from '../pipelines/run-values';

function getMember(output: Json, name: string): Json | undefined {
  return isArrayOrObject(output) && !Array.isArray(output) ? output[name] : undefined;
}

function toVariableInput(variableName: string, record: ActivityRecord, output: Json): Json | undefined {
  if (!record.output) return undefined;
  // A reply should not carry a large value twice.
  const value = record.output.bytes <= MAX_INLINE_BYTES ? getMember(output, 'value') : '(as in the output)';
  return { variableName, value: value === undefined ? output : value };
}

/** `output` is the masked one. Undefined where the expressions have not been evaluated, or have failed. */
export function getControlInput(activity: Activity, record: ActivityRecord, output: Json): Json | undefined {
  const { branch, loop, outcome, startedAt, timeoutAt, waitMs } = record;
  switch (activity.kind) {
    case 'setVariable':
    case 'appendVariable':
      return toVariableInput(activity.variable, record, output);
    case 'setReturnValue':
      return toVariableInput('pipelineReturnValue', record, output);
    case 'ifCondition':
      return branch === undefined ? undefined : { expression: branch === 0 };
    case 'switch':
      return branch === undefined ? undefined : { case: activity.cases[branch]?.value ?? '(default)' };
    case 'forEach':
      return loop?.items && { itemsCount: loop.items.count, batchCount: activity.batchCount };
    case 'until':
      return timeoutAt === undefined ? undefined : { timeout: formatDuration(timeoutAt - startedAt) };
    case 'filter': {
      const itemsCount = getMember(output, 'ItemsCount');
      return itemsCount === undefined ? undefined : { itemsCount };
    }
    case 'wait':
      return waitMs === undefined ? undefined : { waitTimeInSeconds: waitMs / SECOND_MS };
    case 'fail':
      return outcome?.error?.code === 'FailActivity'
        ? { message: outcome.error.message, errorCode: outcome.error.errorCode ?? null }
        : undefined;
    default:
      return undefined;
  }
}
