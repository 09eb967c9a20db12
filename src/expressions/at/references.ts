import { sameName } from '../../model/names';
import type { Reference } from '../scope';
import { constantString, type AtNode, type CallNode, type Step } from './parse';

export function atReferences(node: AtNode, steps: Step[] = [], isConditional = false): Reference[] {
  const within = (nodes: AtNode[], maySkip = false): Reference[] =>
    nodes.flatMap((each, position) => atReferences(each, [], isConditional || (maySkip && position > 0)));
  switch (node.kind) {
    case 'text':
    case 'constant':
      return [];
    case 'interpolation':
      return within(node.parts);
    case 'access':
      return [
        ...atReferences(node.target, node.steps, isConditional),
        ...within(node.steps.map((step) => step.key)),
      ];
    case 'call':
      return [
        ...getCallReferences(node, steps, isConditional),
        ...within(node.args, node.callee.needsNext !== undefined),
      ];
  }
}

function getCallReferences(
  { callee: { reads }, args }: CallNode,
  [first, second]: Step[],
  isConditional: boolean,
): Reference[] {
  if (reads === undefined) return [];
  if (reads === 'now' || reads === 'random' || reads === 'item') return [{ scope: reads }];
  if (reads === 'variables' || reads === 'activity') return [reference(reads, constantString(args[0]))];
  const property = constantString(first?.key)?.toLowerCase();
  if (reads === 'pipeline' && property === 'parameters') return [readStep('parameters', second)];
  if (reads === 'pipeline' && property === 'globalparameters') return [readStep('globalParameters', second)];
  const found = readStep(reads, first);
  const name = reads === 'trigger' && property === 'outputs' ? required(second) : undefined;
  return [name === undefined ? found : { ...found, output: { name, isConditional } }];
}

function readStep(scope: Reference['scope'], step: Step | undefined): Reference {
  const name = constantString(step?.key);
  if (name === undefined || !step?.optional) return reference(scope, name);
  // `?['a/b']` is a path, and no one name.
  return name.includes('/') ? { scope } : { scope, optionalName: name };
}

/** A computed name, or a whole object, may give any parameter. Without `wanted`, any of the group counts. */
export function mayRead(
  found: Reference,
  group: 'parameters' | 'globalParameters',
  wanted?: string,
): boolean {
  const name = found.name ?? found.optionalName;
  if (found.scope === 'pipeline') return name === undefined;
  return found.scope === group && (name === undefined || sameName(name, wanted ?? name));
}

function required(step: Step | undefined): string | undefined {
  return step?.optional ? undefined : constantString(step?.key);
}

function reference(scope: Reference['scope'], name: string | undefined): Reference {
  return name === undefined ? { scope } : { scope, name };
}
