import type { Command } from 'commander';
import { DEFAULT_URL } from './defaults';
import {
  addCommand,
  choice,
  lazyAction,
  type CliContext,
  wholeNumber,
  withRunOptions,
  withSourceOptions,
} from './command-helpers';

// Copied from the API, since importing them would load zod for every command. A test checks that they match.
export const SLICE_STATES = ['Waiting', 'InProgress', 'Ready', 'Failed', 'Skipped'];
export const RUN_STATUSES = ['Queued', 'InProgress', 'Succeeded', 'Failed', 'Canceling', 'Cancelled'];
export const ACTIVITY_STATUSES = [...RUN_STATUSES, 'Skipped', 'Inactive'];

type Add = (usage: string, summary: string, examples: string[]) => Command;

const RUN_ID = '0190a6c2-7b1e-7c3a-9f10-5d2e8a41b7c9';

const IF_PREVIEW = ['--if-preview <id>', 'refuse if the slices differ from those of that dry run'] as const;

function withSliceRange(command: Command): Command {
  return command
    .option('--from <time>', 'the slices that start at or after this; alone, the one that holds it')
    .option('--to <time>', 'the slices that start before this')
    .option('--dry-run', 'list the slices, and change nothing');
}

function addDeployCommands(add: Add, session: CliContext): void {
  withSourceOptions(
    add('deploy <path...>', 'Replace the definitions, all or nothing (master key)', [
      'deploy my-factory --overrides secrets.json --backfill none',
    ]),
  )
    .option('--backfill <all|none|time>', 'which overdue slices to run; required past 100')
    .option('--dry-run', 'say what would happen, and change nothing')
    .option('--wait', 'follow the backfill until nothing is running or due')
    .action(lazyAction(session, () => import('../commands/deploy'), 'deploy'));

  add('export <dir>', 'Write the deployed files to a folder, with markers for secrets', ['export my-factory'])
    .option('--force', 'overwrite files that differ')
    .action(lazyAction(session, () => import('../commands/export'), 'exportDefinitions'));

  add('upload <folder> <rootPath>', "Copy job files to the factory's storage (master key)", [
    'upload my-factory/storage/adfspark/pyFiles adfspark/pyFiles',
  ])
    .option('--linked-service <name>', 'which storage, where the definitions have several')
    .action(lazyAction(session, () => import('../commands/upload'), 'upload'));
}

function addViewCommands(add: Add, session: CliContext): void {
  add('status [schedule]', "Show failures and every schedule, or one schedule's slices", [
    'status',
    'status HvacTable --state Failed',
  ])
    .addOption(choice('--state <state>', 'only slices in this state', SLICE_STATES))
    .option('--from <time>', 'slices that start at or after this')
    .option('--to <time>', 'slices that start before this')
    .option(
      '--limit <count>',
      'the latest so many slices, or the first after --from (default: 20)',
      wholeNumber(1),
    )
    .action(lazyAction(session, () => import('../commands/status'), 'status'));

  add('runs [run]', 'List runs, newest first, or show one with its activities', [
    'runs --status Failed',
    `runs ${RUN_ID}`,
    `runs ${RUN_ID} --activity Load --status Failed`,
  ])
    .option('--pipeline <name>', 'only those of this pipeline')
    .addOption(
      choice(
        '--status <status>',
        "only the runs, or one run's activities, with this status",
        ACTIVITY_STATUSES,
      ),
    )
    .option('--activity <name>', 'of one run: this activity, in every iteration')
    .option('--iteration <number>', 'of one run: this iteration of its loops, from 1', wholeNumber(1))
    .option('--from <time>', 'those created at or after this')
    .option('--to <time>', 'those created before this')
    .option('--limit <count>', 'at most this many', wholeNumber(1), 20)
    .action(lazyAction(session, () => import('../commands/runs'), 'runs'));

  add('events [trigger]', 'List the event triggers, or the events of one with their runs', [
    'events',
    'events OnNewFile',
  ])
    .option('--limit <count>', 'at most this many events, newest first', wholeNumber(1), 20)
    .option('--cancel-waiting', "discard the trigger's events that have no run yet")
    .action(lazyAction(session, () => import('../commands/events'), 'events'));

  add('logs <run>', "Print a run's log", [`logs ${RUN_ID}`, `logs ${RUN_ID} --stream stderr --follow`])
    .option('-f, --follow', 'go on printing until the run ends')
    .addOption(
      choice('--stream <stream>', "the driver's output, or Livy's", ['stdout', 'stderr', 'livy']).default(
        'stdout',
      ),
    )
    .option('--activity <name>', 'of this activity (default: the one that failed, or the latest)')
    .option(
      '--iteration <number>',
      'of this iteration of a loop, from 1 (default: as for --activity)',
      wholeNumber(1),
    )
    .option('--attempt <number>', 'of this attempt (default: the latest)', wholeNumber(1))
    .action(lazyAction(session, () => import('../commands/logs'), 'logs'));

  add('history <run>', "Show the steps of a run's orchestration", [`history ${RUN_ID}`]).action(
    lazyAction(session, () => import('../commands/runs'), 'history'),
  );
}

function addRunCommands(add: Add, session: CliContext): void {
  withRunOptions(
    add('run <pipeline>', 'Run a pipeline manually', [
      'run Report --param day=2017-02-05 --wait',
      'run HvacPipeline --start 2024-06-01',
    ]),
  )
    .option('--wait', 'wait for the end; with status 1 unless it succeeds')
    .option('--idempotency-key <key>', 'the same key gives the same run, so a script can be repeated')
    .action(lazyAction(session, () => import('../commands/run'), 'run'));

  withSliceRange(
    add('rerun <schedule|run>', "Run again a schedule's failed slices, or one run", [
      `rerun ${RUN_ID}`,
      'rerun HvacTable',
      'rerun HvacTable --from 2024-06-01 --to 2024-07-01 --all --downstream --dry-run',
    ]),
  )
    .option(...IF_PREVIEW)
    .option('--all', 'slices in any state, not only the failed ones')
    .option('--upstream', 'also the slices that they depend on')
    .option('--downstream', 'also the slices that depend on them')
    .option('--from-failed-activities', 'do not repeat the activities that succeeded')
    .option('--wait', 'wait for the end; with status 1 unless all succeed')
    .action(lazyAction(session, () => import('../commands/rerun'), 'rerun'));

  withSliceRange(
    add('mark <schedule>', 'Set slices Ready or Skipped without running them', [
      'mark HvacTable --from 2024-06-01 --state Skipped',
    ]),
  )
    .option(...IF_PREVIEW)
    .addOption(choice('--state <state>', 'the new state', ['Ready', 'Skipped']).default('Ready'))
    .action(lazyAction(session, () => import('../commands/slices'), 'mark'));

  withSliceRange(
    add('cancel <run|schedule>', "Stop a run and its job, or a schedule's slices", [
      `cancel ${RUN_ID} --wait`,
      'cancel HvacTable --from 2024-06-01 --to 2024-07-01',
    ]),
  )
    .option('--wait', 'wait until the jobs have stopped')
    .action(lazyAction(session, () => import('../commands/slices'), 'cancel'));

  add('dismiss <run>', 'Take a failed run off the list of failures', [`dismiss ${RUN_ID}`]).action(
    lazyAction(session, () => import('../commands/dismiss'), 'dismiss'),
  );
}

function addSwitchCommands(add: Add, session: CliContext): void {
  const switches = [
    ['pause', '<pipeline>', 'Start nothing new; running work finishes', 'HvacPipeline'],
    ['resume', '<pipeline>', 'Resume a paused pipeline', 'HvacPipeline'],
    ['start', '<schedule>', 'Start a v2 trigger', 'Hourly'],
    ['stop', '<schedule>', 'Stop a v2 trigger; running work finishes', 'Hourly'],
  ] as const;
  for (const [name, argument, summary, example] of switches) {
    add(`${name} ${argument}`, summary, [`${name} ${example}`]).action(
      lazyAction(session, () => import('../commands/switches'), name),
    );
  }
  add('restart <schedule>', "Replace a schedule's stuck orchestration; no job is repeated", [
    'restart HvacTable',
  ]).action(lazyAction(session, () => import('../commands/restart'), 'restart'));
}

export function addRemoteCommands(program: Command, session: CliContext): void {
  const added: Command[] = [];
  const add: Add = (...parts) => {
    const command = addCommand(program, ...parts);
    added.push(command);
    return command;
  };
  for (const addGroup of [addDeployCommands, addViewCommands, addRunCommands, addSwitchCommands])
    addGroup(add, session);
  for (const command of added) {
    command
      .option('--url <url>', `the app (default: SPARKSLICE_URL, or ${DEFAULT_URL})`)
      .option('--key <key>', 'its key (default: SPARKSLICE_KEY)');
  }
}
