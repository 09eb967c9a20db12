/** The built app in front of the stand-in for a Synapse workspace. */
import type { JobScript } from '../../src/local/simulator/types';
import {
  notebookErrorLine,
  notebookExitLine,
  SimulatedWorkspace,
  type WorkspaceOptions,
} from '../../src/local/synapse';
import { type AppOptions, HOUR, type TestApp } from './app';
import { scriptByArguments } from './control-flow';
import { CLUSTER_URL, LOGIN } from './definitions';
import { WORKSPACE_URL } from './synapse-definitions';

/** A notebook exits with its parameter `exit`, raises its parameter `raise`, and runs for a day if it has `hang`. */
export function scriptWithNotebooks({ args = [] }: { args?: string[] }): JobScript {
  const find = (name: string) => args.find((each) => each.startsWith(`${name}=`))?.slice(name.length + 1);
  const [exit, evalue] = [find('exit'), find('raise')];
  if (find('hang')) return { runMs: 24 * HOUR };
  if (args.includes('slow')) return { runMs: HOUR / 60 };
  if (evalue)
    return {
      outcome: 'fail',
      stdout: notebookErrorLine({ ename: 'KeyError', evalue, traceback: ['Cell 2'] }),
    };
  return exit === undefined ? scriptByArguments({ args }) : { stdout: notebookExitLine(exit) };
}

export async function startWithWorkspace(
  startApp: (options: AppOptions) => Promise<TestApp>,
  { settings, ...options }: Partial<WorkspaceOptions> & Pick<AppOptions, 'settings'> = {},
) {
  const app: TestApp = await startApp({
    cluster: { job: scriptWithNotebooks },
    settings: { SPARKSLICE_REDIRECT_SYNAPSE: WORKSPACE_URL, ...settings },
    fetch: (input, init) => workspace.fetch(input, init),
  });
  const cluster = { url: CLUSTER_URL, fetch: app.cluster.fetch, login: LOGIN };
  const workspace: SimulatedWorkspace = new SimulatedWorkspace({
    now: () => app.clock.now(),
    cluster,
    ...options,
  });
  return { app, workspace };
}
