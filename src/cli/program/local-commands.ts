import { type Command, Option } from 'commander';
import { DEFAULT_PORT } from './defaults';
import {
  addCommand,
  choice,
  lazyAction,
  type CliContext,
  repeated,
  wholeNumber,
  withRunOptions,
  withSourceOptions,
} from './command-helpers';

function addPlan(program: Command, session: CliContext): void {
  const plan = addCommand(program, 'plan <path...>', 'Show the slices, and what each would submit', [
    'plan my-factory --from 2017-02-05 --limit 3',
    'plan my-factory --pipeline Report --param day=2017-02-05',
  ])
    .option('--from <time>', "slices that start at or after this (default: each schedule's beginning)")
    .option('--to <time>', 'slices that start before this')
    .option('--limit <count>', 'at most this many slices (default: 100)', wholeNumber(0))
    .option('--schedule <name>', 'only the slices of this dataset or trigger')
    .addOption(
      new Option('--pipeline <name>', 'plan one manual run instead').conflicts([
        'from',
        'to',
        'limit',
        'schedule',
      ]),
    );
  withSourceOptions(withRunOptions(plan)).action(
    lazyAction(session, () => import('../commands/plan'), 'plan'),
  );
}

function addDev(program: Command, session: CliContext): void {
  const dev = addCommand(program, 'dev', 'Run storage, a cluster and the app on this machine', [
    'dev my-factory',
    'dev my-factory --cluster simulated --until-idle',
  ])
    .argument('[dir]', 'the definitions, with job files in storage/<container>/', '.')
    .option(
      '--cluster <spark|simulated|url>',
      'real local Spark, the simulator, or a Livy server (default: spark, or simulated if Spark cannot be installed)',
    )
    .option(
      '--synapse <url>',
      'a server that answers as a Synapse workspace does (default: a stand-in that runs jobs on the cluster)',
    )
    .addOption(
      choice('--host <kind>', 'the development host, or Core Tools', ['builtin', 'func']).default('builtin'),
    )
    .option('--port <port>', 'the HTTP port; 0 takes any free one', wholeNumber(0, 65_535), DEFAULT_PORT)
    .option('--data <dir>', 'where state is kept', '.sparkslice')
    .option('--until-idle', 'exit when nothing is running or due; with status 1 if a slice failed')
    .option(
      '--allow-host <host>',
      'let web activities really call this host, besides loopback; may be repeated',
      repeated,
    )
    .option('--key <key>', 'require keys, with this as the master key')
    .option('--function-key <key>', 'require keys, with this as the function key');
  withSourceOptions(dev).action(lazyAction(session, () => import('../commands/dev'), 'dev'));
}

export function addLocalCommands(program: Command, session: CliContext): void {
  addCommand(program, 'init', 'Write a small working factory to start from', ['init my-factory'])
    .argument('[dir]', 'where to write it', '.')
    .action(lazyAction(session, () => import('../commands/init'), 'init'));

  withSourceOptions(
    addCommand(program, 'validate <path...>', 'Check definition files or folders', [
      'validate my-factory --set Cluster.userName=admin',
    ]),
  ).action(lazyAction(session, () => import('../commands/validate'), 'validate'));

  addPlan(program, session);
  addDev(program, session);

  addCommand(program, 'schema', 'Print a JSON Schema of definition files, for editors', [
    'schema > sparkslice.schema.json',
  ]).action(lazyAction(session, () => import('../commands/validate'), 'schema'));

  addCommand(program, 'zip [file]', 'Build the Function App for Azure (default: sparkslice.zip)', [
    'zip app.zip',
  ])
    .option('--folder <dir>', 'write its files to a folder instead, for azd or Core Tools')
    .addOption(
      choice('--engine <kind>', 'what keeps the orchestrations', ['storage', 'scheduler'])
        .default('storage')
        .env('SPARKSLICE_ENGINE'),
    )
    .action(lazyAction(session, () => import('../commands/zip'), 'zip'));
}
