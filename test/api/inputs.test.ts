import { useApp } from '../support/app';
import * as flow from '../support/control-flow';
import { expression, step } from '../support/v2-definitions';

const startApp = useApp();

test('a control activity has what its expressions gave as its input, without secrets', async () => {
  const app = await startApp();
  const choose = (name: string, on: string) =>
    step(name, 'Switch', {
      on: expression(on),
      cases: [{ value: 'eu', activities: [flow.wait(`In${name}`, 0)] }],
    });
  const activities = [
    flow.setVariable('Set', 'text', "@concat('a', 'b')"),
    flow.setVariable('Hidden', 'other', "@concat('kept ', 'private')", { policy: { secureInput: true } }),
    flow.setVariable('Large', 'large', '@range(0, 1000)'),
    flow.appendVariable('Append', 'list', "@concat('pin=', pipeline().parameters.pin)"),
    flow.forEach('Each', [2, 3], [flow.wait('Pause', '@item()')], { batchCount: 4 }),
    flow.ifCondition('If', '@equals(1, 2)', [flow.wait('Never', 1)]),
    flow.until('Until', '@true', [flow.wait('Once', 0)], { timeout: '02:00:00' }),
    choose('Known', "@toLower('EU')"),
    choose('Unknown', '@pipeline().parameters.pin'),
    step('Filter', 'Filter', {
      items: expression('@range(0, 5)'),
      condition: expression('@less(item(), 2)'),
    }),
    flow.fail('Fail', "@concat('No ', pipeline().parameters.pin)", 'E1'),
    flow.wait('Broken', '@div(1, 0)'),
  ];
  const run = await flow.runMain(app, activities, {
    parameters: flow.declare({ pin: 'SecureString' }),
    variables: flow.declare({ text: 'String', other: 'String', large: 'Array', list: 'Array' }),
    given: { pin: 'open sesame' },
  });

  const inputs = run.activities.map(({ name, iteration, input }: any) => [name + (iteration ?? ''), input]);
  expect(Object.fromEntries(inputs)).toEqual({
    Set: { variableName: 'text', value: 'ab' },
    Hidden: { variableName: 'other', value: '***' },
    Large: { variableName: 'large', value: '(as in the output)' },
    Append: { variableName: 'list', value: 'pin=***' },
    Each: { itemsCount: 2, batchCount: 4 },
    Pause1: { waitTimeInSeconds: 2 },
    Pause2: { waitTimeInSeconds: 3 },
    If: { expression: false },
    Until: { timeout: '2 h' },
    Once1: { waitTimeInSeconds: 0 },
    Known: { case: 'eu' },
    InKnown: { waitTimeInSeconds: 0 },
    Unknown: { case: '(default)' },
    Filter: { itemsCount: 5 },
    Fail: { message: 'No ***', errorCode: 'E1' },
  });
  const shown = [run, await app.get(`runs/${run.runId}/history`), await app.allRows()];
  expect(JSON.stringify(shown)).not.toMatch(/open sesame|kept private/);
});
