import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const CASES: any[] = JSON.parse(
  readFileSync(join(__dirname, '../../../shared/cases/control-flow.json'), 'utf8'),
);

/** `run` is absent where the definitions were refused. */
export function expectCase({ expect: expected }: any, run: any, submitted: string[][]) {
  const inOrder = (all: string[][]) => (expected.unordered ? all.toSorted() : all);
  expect({
    status: run?.status ?? 'Invalid',
    sparkArguments: inOrder(submitted),
    variables: expected.variables && run.variables,
  }).toEqual({
    status: expected.status,
    sparkArguments: inOrder(expected.sparkArguments),
    variables: expected.variables && expect.objectContaining(expected.variables),
  });
}
