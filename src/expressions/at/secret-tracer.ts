import type { SecretKeeper } from '../scope';
import { leavesOf, toText, type Value } from '../value';
import type { AtNode } from './parse';

function inputsOf(node: AtNode): AtNode[] {
  if (node.kind === 'call') return node.args;
  if (node.kind === 'interpolation') return node.parts;
  return node.kind === 'access' ? [node.target] : [];
}

/**
 * Tells the keeper of each text that an expression makes from a secret. An array, an object or a very short text
 * is followed further, so only what is taken from it, or made of it, is masked.
 */
export class SecretTracer {
  private readonly values = new Map<AtNode, Value>();
  /** Their values come from a secret, and would not be masked. */
  private readonly exposed = new Set<AtNode>();

  constructor(private readonly keeper: SecretKeeper) {}

  /** Each node comes after its inputs. */
  follow(node: AtNode, value: Value): void {
    this.values.set(node, value);
    if (value === null || typeof value === 'boolean') return;
    const inputs = inputsOf(node);
    const isDerived =
      inputs.some((input) => this.exposed.has(input)) ||
      (node.kind === 'call' && this.transforms(inputs, value));
    if (isDerived && (typeof value === 'object' || !this.keeper.learn(String(value)))) this.exposed.add(node);
  }

  /** What is still exposed in the whole expression's value is used as it is. */
  finish(node: AtNode, value: Value): void {
    if (this.exposed.has(node))
      for (const text of [toText(value), ...leavesOf(value)]) this.keeper.learn(text);
  }

  /** A function that passes secrets on, as `concat()` does, or picks an argument, as `coalesce()` does, makes none. */
  private transforms(args: AtNode[], result: Value): boolean {
    const secretsIn = (texts: string[]): string[] => texts.flatMap((text) => this.keeper.secretsIn(text));
    const taken = leavesOf(args.map((arg) => this.values.get(arg) ?? null));
    const secrets = secretsIn(taken);
    if (secrets.length === 0) return false;
    const given = leavesOf(result);
    const [passedOn, unchanged] = [new Set(secretsIn(given)), new Set(taken)];
    return secrets.some((secret) => !passedOn.has(secret)) && given.some((text) => !unchanged.has(text));
  }
}
