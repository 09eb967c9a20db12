import { didYouMean, ExpressionError } from '../../errors';
import { fromJson, findMember } from '../../value';
import { defineFunction, type AtFunction, type FunctionTable } from '../call';

function scopeObject(
  key: 'pipeline' | 'trigger' | 'triggerBody' | 'linkedService' | 'dataset' | 'item',
  fix: string,
): AtFunction {
  return { ...defineFunction(0, 0, (call) => fromJson(call.requireScope(key, fix))), reads: key };
}

/** The requested name may have been computed from a secret, so the message shows only known names. */
function named(key: 'variables' | 'activities', missing: string): AtFunction {
  return defineFunction(1, 1, (call) => {
    const errors = key === 'variables' ? call.scope.variableErrors : undefined;
    const error = findMember(new Map(Object.entries(errors ?? {})), call.string(0));
    if (error !== undefined) throw new ExpressionError(error);
    // Only the one member is read, since reading one may load it.
    const members = call.requireScope(key, "Use it in a pipeline's activity.");
    const names = Object.keys(members);
    const name = findMember(new Map(names.map((each) => [each, each])), call.string(0));
    if (name === undefined) throw new ExpressionError(missing + didYouMean(call.string(0), names));
    return fromJson(members[name]!);
  });
}

export const SCOPE_FUNCTIONS: FunctionTable = {
  pipeline: scopeObject('pipeline', "Use it in a pipeline's activity."),
  trigger: scopeObject(
    'trigger',
    "Use it in a trigger's parameters, and read those with pipeline().parameters.",
  ),
  triggerBody: scopeObject('triggerBody', "Use it in an event trigger's parameters."),
  linkedService: scopeObject('linkedService', 'Use it in a linked service that has parameters.'),
  dataset: scopeObject('dataset', 'Use it in a dataset that has parameters.'),
  item: scopeObject('item', 'Use it inside a ForEach, or in the condition of a Filter.'),
  variables: { ...named('variables', 'the pipeline declares no variable of that name.'), reads: 'variables' },
  activity: {
    ...named('activities', 'no activity of that name has ended. Name one that this activity depends on.'),
    reads: 'activity',
  },
};
