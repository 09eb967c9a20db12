import { didYouMean, errorAt, ExpressionError, inCall } from '../errors';
import { MAX_WORK } from '../limits';
import type { Reference, Scope } from '../scope';
import { checkedSize, findMember, describeType, type Value } from '../value';
import { Call } from './call';
import { joinStrings } from './functions/strings';
import { constantString, parseAt, type AtNode, type CallNode, type Step } from './parse';
import { atReferences } from './references';
import { SecretTracer } from './secret-tracer';

export function evaluateAt(source: string, scope: Scope, place: string): Value {
  const [root, tracer] = [parseAt(source), scope.secrets && new SecretTracer(scope.secrets)];
  const value = new Evaluation(source, scope, place, tracer).evaluate(root);
  tracer?.finish(root, value);
  return value;
}

/** The pieces of text that an interpolation or a `concat()` joins. */
function splitIntoPieces(node: AtNode): AtNode[] {
  if (node.kind === 'interpolation') return node.parts.flatMap(splitIntoPieces);
  return node.kind === 'call' && node.name === 'concat' ? node.args.flatMap(splitIntoPieces) : [node];
}

export function evaluatePiecesAt(source: string, scope: Scope, place: string): string[] {
  const evaluation = new Evaluation(source, scope, place, undefined);
  return splitIntoPieces(parseAt(source))
    .filter((piece) => piece.kind !== 'text' || piece.text !== '')
    .map((piece) => joinStrings([evaluation.evaluate(piece)], ''));
}

export function evaluateStartAt(
  source: string,
  scope: Scope,
  place: string,
  isAllowed: (reference: Reference) => boolean,
): string {
  const pieces = splitIntoPieces(parseAt(source));
  const end = pieces.findIndex((piece) => !atReferences(piece).every(isAllowed));
  const evaluation = new Evaluation(source, scope, place, undefined);
  return joinStrings(
    (end < 0 ? pieces : pieces.slice(0, end)).map((piece) => evaluation.evaluate(piece)),
    '',
  );
}

class Evaluation {
  private work = 0;

  constructor(
    private readonly source: string,
    private readonly scope: Scope,
    private readonly place: string,
    private readonly tracer: SecretTracer | undefined,
  ) {}

  evaluate(node: AtNode): Value {
    const value = this.compute(node);
    this.tracer?.follow(node, value);
    return value;
  }

  private compute(node: AtNode): Value {
    switch (node.kind) {
      case 'text':
        return node.text;
      case 'constant':
        return node.value;
      case 'interpolation':
        return joinStrings(
          node.parts.map((part) => this.evaluate(part)),
          '',
        );
      case 'call':
        return this.call(node);
      case 'access':
        return node.steps.reduce<Value>(
          (target, step, depth) =>
            follow(target, this.evaluate(step.key), step, holdsNames(node.target, node.steps, depth)),
          this.evaluate(node.target),
        );
    }
  }

  private call(node: CallNode): Value {
    const { name, callee, index } = node;
    const args: Value[] = [];
    for (const arg of node.args) args.push(callee.needsNext?.(args) === false ? null : this.evaluate(arg));
    const call = new Call(args, this.scope, [this.place, this.source, String(index)]);
    return inCall(name, index, () => {
      for (const arg of args) this.spend(arg);
      // Reading a part of the scope takes the same time whatever its size.
      const isRead = callee.reads !== undefined && callee.reads !== 'now' && callee.reads !== 'random';
      return isRead ? callee.apply(call) : this.spend(callee.apply(call));
    });
  }

  private spend(value: Value): Value {
    const size = checkedSize(value);
    this.scope.onWork?.(size);
    this.work += size;
    if (this.work <= MAX_WORK) return value;
    throw new ExpressionError(
      `the expression handles more than ${MAX_WORK} characters in all. Do this work in the job.`,
    );
  }
}

/** pipeline(), trigger(), linkedService() or dataset(). */
function isScopeObject(node: AtNode): boolean {
  return node.kind === 'call' && node.callee.maxArguments === 0 && node.name !== 'item';
}

/** Whether the keys at this depth are declared names, which a message may show, and not part of a value. */
function holdsNames(target: AtNode, steps: Step[], depth: number): boolean {
  const inGroup =
    depth === 1 && /^(parameters|globalParameters|outputs)$/i.test(constantString(steps[0]?.key) ?? '');
  return (
    isScopeObject(target) &&
    (depth === 0 ||
      (inGroup && target.kind === 'call' && !['linkedService', 'dataset'].includes(target.name)))
  );
}

/** `['a/b']` reads `a.b`, unless a member has that very name. */
function findByPath(object: Map<string, Value>, path: string): Value | undefined {
  const member = findMember(object, path);
  if (member !== undefined) return member;
  return path
    .split('/')
    .reduce<Value | undefined>(
      (value, name) => (value instanceof Map ? findMember(value, name) : undefined),
      object,
    );
}

function follow(target: Value, key: Value, step: Step, mayShowKeys: boolean): Value {
  const written = constantString(step.key);
  const wanted = typeof key === 'string' ? `property ${written ?? 'of that name'}` : 'item at that index';
  let found: Value | undefined;
  if (target instanceof Map && typeof key === 'string') found = findByPath(target, key);
  else if (Array.isArray(target) && typeof key === 'bigint') found = target[Number(key)];
  else if (target !== null) {
    throw errorAt(
      step.index,
      `${describeType(target)} cannot be indexed by ${written === undefined ? describeType(key) : `the name ${written}`}. ` +
        'Objects take names and arrays take integers; json() makes either from a string.',
    );
  }
  if (found !== undefined || step.optional) return found ?? null;
  const hint = mayShowKeys && target instanceof Map && written ? didYouMean(written, target.keys()) : '';
  const problem = target === null ? `null has no ${wanted}` : `there is no ${wanted}`;
  throw errorAt(step.index, `${problem}.${hint || ' If it may be missing, put ? before the . or [.'}`);
}
