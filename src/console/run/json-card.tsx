import type { VNode } from 'preact';
import { stringifyJson } from '../../model/json-text';
import { Card } from '../ui/layout';

/** Nothing where the value is absent or an empty object. */
export function JsonCard({ title, value }: { title: string; value: unknown }): VNode | null {
  const text = stringifyJson(value ?? null, 2);
  if (text === 'null' || text === '{}') return null;
  return (
    <Card title={title}>
      <pre class="log" tabIndex={0}>
        {text}
      </pre>
    </Card>
  );
}
