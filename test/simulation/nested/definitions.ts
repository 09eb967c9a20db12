/** A generated program as Data Factory's JSON. Each job and request says where in the program it comes from. */
import * as flow from '../../support/control-flow';
import * as v2 from '../../support/v2-definitions';
import { type Loop, type Node, type Program, ROOT_PIPELINE, listNodes } from './program';

export const SERVER_URL = 'https://service.test';
/** Makes an appended value too large for a run's row. */
export const PADDING = '.'.repeat(2100);

const parameter = (name: string) => `@pipeline().parameters.${name}`;
const toTimespan = (seconds: number) => new Date(seconds * 1000).toISOString().slice(11, 19);

/** `secret` is an expression without its `@`. */
function toActivities(nodes: Node[], secret: string, loop?: Loop): object[] {
  const iteration = !loop ? '0' : loop.kind === 'forEach' ? 'item()' : `variables('${loop.name}')`;
  return nodes.map((node, index) => {
    const { name } = node;
    const after = node.after ? { [node.after.name]: node.after.condition } : {};
    const origin = `@concat(pipeline().RunId, ' ${name} ', string(${iteration}))`;
    const retries = (retry: number) => ({ retry, retryIntervalInSeconds: 30 });
    switch (node.kind) {
      case 'job':
        return v2.spark(name, {
          after,
          args: [name, parameter('start'), parameter('end'), origin, `@${secret}`],
          policy: { ...retries(node.retry), ...(node.hasTimeout && { timeout: '0.00:04:00' }) },
        });
      case 'post': {
        const body = { origin: v2.expression(origin), carried: v2.expression(`@${secret}`) };
        const request = { method: 'POST', url: `${SERVER_URL}/api/${node.style}`, body };
        const more = { after, policy: retries(node.retry) };
        if (node.style === 'hook')
          return v2.step(
            name,
            'WebHook',
            { ...request, timeout: '00:05:00', reportStatusOnCallBack: true },
            { after },
          );
        if (node.style !== 'function') return v2.step(name, 'WebActivity', request, more);
        const call = { method: 'POST', functionName: node.style, body };
        return v2.step(name, 'AzureFunctionActivity', call, {
          ...more,
          linkedServiceName: v2.reference('Functions'),
        });
      }
      case 'execute': {
        const passed = { start: parameter('start'), end: parameter('end'), carried: `@${secret}` };
        return flow.execute(name, node.child, passed, { after, waitOnCompletion: node.waits });
      }
      case 'wait':
        return flow.wait(name, node.seconds, { after });
      case 'append': {
        const value = `@concat('${name} ', string(${iteration}), '${node.isLarge ? PADDING : ''}')`;
        return flow.appendVariable(name, 'appended', value, { after });
      }
      case 'fail':
        return flow.fail(name, 'It fails on purpose.', 'Purpose', { after });
      case 'fetch': {
        const policy = { ...retries(2), secureOutput: true };
        return v2.step(name, 'WebActivity', { method: 'GET', url: `${SERVER_URL}/fetch` }, { policy });
      }
      case 'keep':
        return flow.setVariable(name, 'carried', `@activity('${nodes[index - 1].name}').output.value`, {
          after,
        });
      case 'next':
        return flow.setVariable(name, `${loop!.name}Next`, `@add(${iteration}, 1)`);
      case 'count':
        return flow.setVariable(name, loop!.name, `@variables('${loop!.name}Next')`, { after });
      case 'choice': {
        const [first, second, third] = node.branches.map((each) => toActivities(each, secret, loop));
        if (!third)
          return flow.ifCondition(name, `@equals(mod(${iteration}, 2), 0)`, first, second, { after });
        const cases = [first, second].map((activities, value) => ({ value: String(value), activities }));
        const on = v2.expression(`@string(mod(${iteration}, 3))`);
        return v2.step(name, 'Switch', { on, cases, defaultActivities: third }, { after });
      }
      case 'forEach': {
        const items = Array.from({ length: node.count }, (_, each) => each + 1);
        const order = node.batchCount === 1 ? { isSequential: true } : { batchCount: node.batchCount };
        return flow.forEach(name, `@json('[${items}]')`, toActivities(node.body, secret, node), {
          after,
          ...order,
        });
      }
      case 'until': {
        const test = `@greaterOrEquals(variables('${name}'), ${node.count})`;
        const timeout = node.timeoutSeconds && toTimespan(node.timeoutSeconds);
        return flow.until(name, test, toActivities(node.body, secret, node), { after, timeout });
      }
    }
  });
}

/** `root` has the root pipeline's parameters and concurrency. */
export function toDefinitions(program: Program, root: object): object[] {
  const functions = {
    type: 'AzureFunction',
    typeProperties: {
      functionAppUrl: SERVER_URL,
      functionKey: { type: 'SecureString', value: 'key-of-the-functions' },
    },
  };
  const pipelines = Object.entries(program).map(([name, nodes]) => {
    const counters = listNodes(nodes).flatMap(({ node }) =>
      node.kind === 'until' ? [node.name, `${node.name}Next`].map((each) => [each, 'Integer']) : [],
    );
    const variables = flow.declare({ appended: 'Array', carried: 'String', ...Object.fromEntries(counters) });
    const isRoot = name === ROOT_PIPELINE;
    // Neither the name nor the type of `carried` says that it holds a secret.
    const secret =
      nodes[0].kind === 'fetch'
        ? "variables('carried')"
        : `pipeline().parameters.${isRoot ? 'token' : 'carried'}`;
    const parameters = flow.declare({ start: 'String', end: 'String', carried: 'String' });
    return v2.pipeline(name, toActivities(nodes, secret), { variables, ...(isRoot ? root : { parameters }) });
  });
  return [{ name: 'Functions', properties: functions }, ...pipelines];
}
