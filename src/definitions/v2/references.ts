/** What the expressions of a v2 pipeline may refer to. */
import { mayRead, type Reference } from '../../expressions';
import { findByName } from '../../model/names';
import type { Parameter } from '../../model/pipeline';
import { quote } from '../message-text';
import type { GlobalParameters } from '../parameters';
import type { Place } from '../place';
import { addDependency } from '../read-context';
import { findNameError, type TemplateRules } from '../templates';
import type { Outline, OutlineNode } from './outline';

const PIPELINE_PROPERTIES = [
  'parameters',
  'globalParameters',
  'DataFactory',
  'Pipeline',
  'RunId',
  'GroupId',
  'TriggerType',
  'TriggerId',
  'TriggerName',
  'TriggerTime',
  'TriggeredByPipelineName',
  'TriggeredByPipelineRunId',
];

export interface PipelineScope {
  root: Place;
  parameters: Parameter[];
  variables: Parameter[];
  globals: GlobalParameters;
  outline: Outline;
}

/** When an expression is evaluated: as its activity starts, for each item of a Filter, or after a pass of an Until. */
export type Moment = 'start' | 'eachItem' | 'afterPass';

/** `user` is the activity that holds the expression. A variable's default has none. */
export function rulesFor(
  pipeline: PipelineScope,
  user?: OutlineNode,
  moment: Moment = 'start',
): TemplateRules {
  const { root, parameters, variables, globals, outline } = pipeline;
  const getNames = (items: Iterable<{ name: string }>): string[] => [...items].map(({ name }) => name);
  return {
    dialect: 'v2',
    findError: (reference) => {
      const { scope, name } = reference;
      addGlobalDependencies(root, reference, globals);
      switch (scope) {
        case 'parameters':
          return findNameError('pipeline parameter', name, getNames(parameters));
        case 'variables':
          return findNameError('variable', name, getNames(variables));
        case 'globalParameters':
          return findNameError(
            "global parameter in the factory's file named",
            name,
            getNames(globals.declared.values()),
          );
        case 'pipeline':
          return findNameError('property of pipeline() named', name, PIPELINE_PROPERTIES)?.replace(
            'Declare it, or correct',
            'Correct',
          );
        case 'activity': {
          const target = name === undefined ? undefined : findByName(outline.nodes, name);
          return target && user
            ? findOrderError(target, user, moment)
            : findNameError('activity', name, outline.names);
        }
        case 'item':
          return moment === 'eachItem' || user?.containers.some(({ type }) => type === 'ForEach')
            ? undefined
            : 'item() has a value only in the activities inside a ForEach, and in the "condition" of a Filter. Move the expression there.';
        case 'trigger':
        case 'triggerBody':
          return `${scope}() can be used only in a trigger. Pass its value to one of the pipeline's parameters there.`;
        case 'linkedService':
          return 'linkedService() can be used only in a linked service.';
        case 'dataset':
          return 'dataset() can be used only in a dataset.';
        default:
          return undefined;
      }
    },
  };
}

/** A broken parameter is left out, so `?.`, a computed name or the whole object would give the job another value. */
function addGlobalDependencies(
  { context, entity }: Place,
  reference: Reference,
  globals: GlobalParameters,
): void {
  if (!mayRead(reference, 'globalParameters')) return;
  const used = [...globals.declared.values()].filter(({ name }) =>
    mayRead(reference, 'globalParameters', name),
  );
  const isDeclared = used.length > 0 && (reference.name ?? reference.optionalName) !== undefined;
  for (const needed of [...used.map((each) => each.entity), ...(isDeclared ? [] : globals.unreadable)])
    addDependency(context, entity, needed);
}

/** Why `user` cannot read the result of `target`, if it cannot. */
function findOrderError(target: OutlineNode, user: OutlineNode, moment: Moment): string | undefined {
  const name = quote(target.name);
  const loop = target.containers.find((each) => each.type === 'ForEach' && !user.containers.includes(each));
  if (loop) {
    return `The activity ${name} runs once for each item of "${loop.name}", so it cannot be read from outside that ForEach. Collect its results there with AppendVariable.`;
  }
  if (moment === 'afterPass' && target.containers.includes(user)) return undefined;

  // The order is decided where the two lines of containers part.
  const [above, aboveTarget] = [
    [...user.containers, user],
    [...target.containers, target],
  ];
  const level = above.findIndex((each, index) => each !== aboveTarget[index]);
  const [later, earlier] = [above[level], aboveTarget[level]];
  if (!later || !earlier)
    return `The activity ${name} has not ended when this is evaluated. Read it in an activity that comes after it.`;
  if (later.list !== earlier.list)
    return `The activity ${name} is in another branch, so it never runs together with this one. Read it in its own branch.`;
  if (later.upstream.has(earlier.name)) return undefined;
  const fix =
    later === user && earlier === target
      ? 'Add it to "dependsOn".'
      : `Add "${earlier.name}" to the "dependsOn" of "${later.name}".`;
  return `The activity ${name} need not have ended when this one starts. ${fix}`;
}
