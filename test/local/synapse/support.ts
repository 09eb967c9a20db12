import { SimulatedCluster, type SimulatorOptions } from '../../../src/local/simulator';
import { SimulatedWorkspace, type WorkspaceOptions } from '../../../src/local/synapse';

export const START = Date.parse('2024-06-01T00:00:00Z');
export const BATCHES = '/livyApi/versions/2019-11-01-preview/sparkPools/small/batches';
export const JOB = { name: 'job', file: 'abfss://jobs@lake.dfs.core.windows.net/job.py' };

export const runPath = (id: string, action = '') =>
  `/notebooks/runs/${id}${action}?api-version=2022-03-01-preview`;
export const logPath = (id: number | string, appId: string, stream: string) =>
  `/sparkhistory/api/v1/sparkpools/small/livyid/${id}/applications/${appId}/driverlog/${stream}/?isDownload=true`;

export function callerOf(send: typeof fetch, url = 'https://workspace.invalid') {
  return async (method: string, path: string, body?: unknown) => {
    const init = { method, headers: { authorization: 'Bearer token' }, body: JSON.stringify(body) };
    const response = await send(url + path, init);
    const { status, headers } = response;
    const text = await response.text();
    const json: any = headers.get('content-type') === 'application/json' ? JSON.parse(text) : undefined;
    return { status, headers, text, json };
  };
}

/** A workspace over a simulated cluster, on a clock that the test moves. */
export function setUp(
  options: Partial<WorkspaceOptions> = {},
  clusterOptions: Partial<SimulatorOptions> = {},
) {
  const clock = { now: START };
  const now = () => clock.now;
  const login = { userName: 'admin', password: 'secret' };
  const cluster = new SimulatedCluster({ now, login, ...clusterOptions });
  const open = () =>
    new SimulatedWorkspace({
      now,
      cluster: { url: 'http://cluster.invalid', fetch: cluster.fetch, login },
      ...options,
    });
  const workspace = open();
  return { clock, cluster, workspace, open, call: callerOf(workspace.fetch) };
}
