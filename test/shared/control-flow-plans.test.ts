/** Where no job fails, a plan lists without a condition exactly what the run submits. */
import { readFactory } from '../../src/definitions';
import { planRun } from '../../src/pipelines/plan';
import { wait } from '../support/control-flow';
import { toFiles } from '../support/definitions';
import { linkedServices } from '../support/v2-definitions';
import { CASES } from './control-flow-cases';

const cases = CASES.filter(
  ({ expect: { status, sparkArguments } }) => status !== 'Invalid' && !sparkArguments.flat().includes('fail'),
);

test.each(cases)('$id', ({ pipelines, parameters, expect: expected }) => {
  // A pipeline with only Spark activities is planned without conditions.
  const [{ name, properties }, ...children] = pipelines;
  const main = {
    name,
    properties: { ...properties, activities: [...properties.activities, wait('Idle', 1)] },
  };
  const { factory } = readFactory({
    files: toFiles([...linkedServices, main, ...children]),
    purpose: 'check',
  });
  const planned = planRun(factory, 'Main', parameters)
    .activities.filter(({ request, condition }) => request && !condition)
    .map(({ request }: any) => request.args);
  const inOrder = (all: string[][]) => (expected.unordered ? all.toSorted() : all);
  expect(inOrder(planned)).toEqual(inOrder(expected.sparkArguments));
});
