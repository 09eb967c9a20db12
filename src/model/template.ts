import type { Json } from './json';

/** A value from a definition that may have to be worked out for each slice or run. */
export type Template =
  | { kind: 'literal'; value: Json }
  /** One `$$` expression, without that prefix. */
  | { kind: 'dollar'; source: string }
  /** A whole string in the `@` language: `@expr`, or text with `@{expr}` in it. */
  | { kind: 'at'; source: string }
  | { kind: 'array'; items: Template[] }
  | { kind: 'object'; entries: Record<string, Template> };

export function literal(value: Json): Template {
  return { kind: 'literal', value };
}

/** The templates anywhere in a part of a factory. */
export function findTemplates(definition: unknown): Template[] {
  if (typeof definition !== 'object' || definition === null) return [];
  const { kind } = definition as { kind?: unknown };
  const isTemplate = ['literal', 'dollar', 'at', 'array', 'object'].includes(kind as string);
  return isTemplate ? [definition as Template] : Object.values(definition).flatMap(findTemplates);
}
