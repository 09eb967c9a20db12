import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { read } from '../definitions/samples';
import { linkedServices } from '../support/v2-definitions';

const cases: any[] = JSON.parse(
  readFileSync(join(__dirname, '../../../shared/cases/control-flow.json'), 'utf8'),
);

test.each(cases)('$id is refused only if it is invalid', ({ pipelines, expect: { status } }) => {
  const result = read([...linkedServices, ...pipelines]);
  expect(result.errors).toHaveLength(status === 'Invalid' ? 1 : 0);
  expect(result.pipelines.every(({ runnable }) => runnable)).toBe(status !== 'Invalid');
});
