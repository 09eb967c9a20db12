/** Generates nested pipelines, in a form that owes nothing to the app's. */
import type { Random } from '../random';

export type Condition = 'Succeeded' | 'Failed' | 'Completed';
/** How the server answers a POST: at once, with a 202 that is polled, or with a callback. */
export type PostStyle = 'web' | 'function' | 'polled' | 'hook';

type Shape =
  | { kind: 'job'; retry: number; hasTimeout: boolean }
  | { kind: 'post'; style: PostStyle; retry: number }
  | { kind: 'execute'; child: string; waits: boolean }
  | { kind: 'wait'; seconds: number }
  | { kind: 'append'; isLarge: boolean }
  | { kind: 'fail' }
  /** Fetches a secret, and puts it into a variable. */
  | { kind: 'fetch' | 'keep' }
  /** The two activities that add one to an Until's counter. */
  | { kind: 'next' | 'count' }
  /** The iteration's number, modulo the number of branches, chooses one. Two are an IfCondition. */
  | { kind: 'choice'; branches: Node[][] }
  | { kind: 'forEach'; count: number; batchCount: number; body: Node[] }
  | { kind: 'until'; count: number; timeoutSeconds?: number; body: Node[] };

export type Node = Shape & { name: string; after?: { name: string; condition: Condition } };
export type Loop = Extract<Node, { body: Node[] }>;
/** By pipeline. */
export type Program = Record<string, Node[]>;

export const ROOT_PIPELINE = 'Graph';
const PIPELINES = [ROOT_PIPELINE, 'Child', 'Grandchild'];
/** Begins the name of a job that a timeout would stop, so that it may hang. */
export const TIMED_PREFIX = 'Timed';
/** How many jobs, requests and child runs one run of the root may come to. It keeps a seed quick. */
const MAX_CALLS = 30;

interface Place {
  depth: number;
  inLoop?: boolean;
  inBranch?: boolean;
  isTimed?: boolean;
}

export function listNodes(nodes: Node[], loop?: Loop): { node: Node; loop?: Loop }[] {
  return nodes.flatMap((node) => [
    { node, loop },
    ...('body' in node ? listNodes(node.body, node) : []),
    ...('branches' in node ? listNodes(node.branches.flat(), loop) : []),
  ]);
}

function countCalls(program: Program, nodes: Node[]): number {
  const count = (node: Node): number => {
    if ('body' in node) return node.count * countCalls(program, node.body);
    if ('branches' in node) return Math.max(...node.branches.map((each) => countCalls(program, each)));
    if (node.kind === 'execute') return 2 + countCalls(program, program[node.child]);
    return node.kind === 'job' ? 2 : Number(node.kind === 'post');
  };
  return nodes.reduce((sum, node) => sum + count(node), 0);
}

class Generator {
  readonly program: Program = {};
  private lastNumber = 0;

  constructor(private readonly random: Random) {}

  addPipeline(depth: number) {
    const { random } = this;
    const nodes = this.createList({ depth }, random.between(depth === 0 ? 2 : 1, depth === 0 ? 3 : 2));
    // Only a child that has failed is resumed by a rerun.
    if (depth > 0 && random.chance(0.3)) nodes.push({ kind: 'fail', name: this.name('fail') });
    this.program[PIPELINES[depth]] =
      depth === 0 && random.chance(0.5) ? this.precede('fetch', 'keep', nodes) : nodes;
  }

  private name = (prefix: string) => `${prefix}${++this.lastNumber}`;

  /** Puts two activities, one after the other, before all of `nodes`. */
  private precede(one: 'fetch' | 'next', two: 'keep' | 'count', nodes: Node[]): Node[] {
    const first: Node = { kind: one, name: this.name(one) };
    const second: Node = {
      kind: two,
      name: this.name(two),
      after: { name: first.name, condition: 'Succeeded' },
    };
    const after = { name: second.name, condition: 'Succeeded' as const };
    return [first, second, ...nodes.map((node) => ({ after, ...node }))];
  }

  private createList(place: Place, length: number): Node[] {
    const { chance, pick } = this.random;
    const nodes: Node[] = [];
    while (nodes.length < length) {
      const node = this.createNode(place);
      const parent = chance(0.8) ? (chance(0.7) ? nodes.at(-1) : pick(nodes)) : undefined;
      const condition = pick<Condition>(['Succeeded', 'Succeeded', 'Completed', 'Completed', 'Failed']);
      nodes.push(parent ? { ...node, after: { name: parent.name, condition } } : node);
    }
    return nodes;
  }

  private createNode(place: Place): Node {
    const { chance, pick, between } = this.random;
    if (!place.inLoop && !place.inBranch && chance(place.depth === 0 ? 0.65 : 0.3))
      return this.createLoop(place);
    if (!place.inBranch && chance(place.inLoop ? 0.25 : 0.1)) {
      const branch = () => this.createList({ ...place, inBranch: true }, between(1, 2));
      return {
        kind: 'choice',
        name: this.name('choice'),
        branches: Array.from({ length: between(2, 3) }, branch),
      };
    }
    const child = PIPELINES[place.depth + 1];
    if (child && chance(0.2)) {
      if (!this.program[child]) this.addPipeline(place.depth + 1);
      return { kind: 'execute', name: this.name('execute'), child, waits: chance(0.7) };
    }
    if (chance(0.06)) return { kind: 'fail', name: this.name('fail') };
    const kind = pick(['job', 'job', 'job', 'post', 'post', 'post', 'append', 'append', 'wait'] as const);
    if (kind === 'append') return { kind, name: this.name(kind), isLarge: chance(0.3) };
    if (kind === 'wait') return { kind, name: this.name(kind), seconds: pick([1, 5, 40]) };
    if (kind === 'post') {
      const style = pick<PostStyle>(['web', 'web', 'function', 'polled', 'hook']);
      return { kind, name: this.name(style), style, retry: style === 'hook' ? 0 : between(0, 2) };
    }
    const hasTimeout = chance(0.3);
    const name = this.name(hasTimeout || place.isTimed ? TIMED_PREFIX : kind);
    return { kind, name, retry: between(0, 1), hasTimeout };
  }

  private createLoop(place: Place): Node {
    const { chance, pick, between } = this.random;
    const timeoutSeconds = pick([undefined, undefined, 20, 180]);
    const isUntil = chance(0.35);
    const isLong = chance(0.3);
    const inner = { ...place, inLoop: true, isTimed: isUntil && timeoutSeconds !== undefined };
    const body = this.createList(inner, isLong ? 1 : between(1, 3));
    const after = { name: body.at(-1)!.name, condition: pick<Condition>(['Succeeded', 'Completed']) };
    if (chance(0.7)) body.push({ kind: 'append', name: this.name('append'), isLarge: chance(0.3), after });
    const count = isLong ? pick([22, 24, 55]) : between(isUntil ? 1 : 0, 4);
    return isUntil
      ? {
          kind: 'until',
          name: this.name('until'),
          count,
          timeoutSeconds,
          body: this.precede('next', 'count', body),
        }
      : { kind: 'forEach', name: this.name('forEach'), count, batchCount: pick([1, 1, 2, 3, 20]), body };
  }
}

export function createProgram(random: Random): Program {
  // Only now and then is there room for a long loop of jobs.
  const limit = random.chance(0.15) ? 2 * MAX_CALLS : MAX_CALLS;
  for (;;) {
    const generator = new Generator(random);
    generator.addPipeline(0);
    const { program } = generator;
    const calls = countCalls(program, program[ROOT_PIPELINE]);
    if (calls > 0 && calls <= limit) return program;
  }
}
