/** Warnings and errors about the schedules that a deployment changes or removes. */
import type { Schedule, Trigger } from '../model/schedule';
import { findEventTrigger } from './event-triggers';
import type { ScheduleSnapshot } from './snapshot';

const MAX_NAMES_LISTED = 10;

export interface Notice {
  severity: 'error' | 'warning';
  /** The name of the definition that it is about, if the new definitions can have it. */
  about?: string;
  message: string;
}

export function warning({ name }: { name: string }, message: string): Notice {
  return { severity: 'warning', about: name, message };
}

function formatNames(kind: string, items: { name: string }[]): string[] {
  if (items.length === 0) return [];
  const names = items.slice(0, MAX_NAMES_LISTED).map(({ name }) => name);
  const rest = items.length > names.length ? ` and ${items.length - names.length} more` : '';
  return [`${kind}${items.length === 1 ? '' : 's'} ${names.join(', ')}${rest}`];
}

/** Warns of removals, which may surprise: in Data Factory, deploying one file leaves the others as they are. */
function removedDefinitions(
  { catalog: { factory } }: ScheduleSnapshot,
  { catalog }: ScheduleSnapshot,
): Notice[] {
  const pipelines = factory.pipelines.filter(({ name }) => !catalog.findPipeline(name));
  const schedules = factory.schedules.filter(({ name }) => !catalog.findSchedule(name));
  const triggers = (factory.eventTriggers ?? []).filter(
    ({ name }) => !findEventTrigger(catalog.factory, name),
  );
  const removed = [
    ...formatNames('pipeline', pipelines),
    ...formatNames('schedule', schedules),
    ...formatNames('event trigger', triggers),
  ];
  if (removed.length === 0) return [];
  const message =
    `This deployment removes ${removed.join('; and ')}. It replaces all definitions, so deploy the whole factory ` +
    'if that is not meant. What comes back under its name carries on.';
  return [{ severity: 'warning', message }];
}

function removedWork(before: ScheduleSnapshot, after: ScheduleSnapshot): Notice[] {
  return before.catalog.owners().flatMap((schedule) => {
    const successor = after.catalog.findSchedule(schedule.name);
    return before
      .running(schedule)
      .filter((claim) => !(successor && after.findProducer(after.catalog.owner(successor.name), claim)))
      .map(({ runId }) =>
        warning(
          schedule,
          `Run ${runId} is working on a slice of ${schedule.name} that these definitions remove. ` +
            'It goes on to its end with the definitions that it began with; cancel it to stop it.',
        ),
      );
  });
}

export function removalNotices(before: ScheduleSnapshot, after: ScheduleSnapshot): Notice[] {
  return [...removedDefinitions(before, after), ...removedWork(before, after)];
}

export function boundariesMovedNotice(schedule: Schedule): Notice {
  const message =
    `The slice boundaries of ${schedule.name} have moved. Time that is already done stays done; ` +
    'a new slice that is partly done runs for its remaining part only. Rerun it to run it whole.';
  return warning(schedule, message);
}

type TriggerInFile = Pick<Trigger, 'name' | 'started'>;

/** A file's `runtimeState` counts only when its trigger is first deployed. */
export function describeTriggerState(
  trigger: TriggerInFile,
  isStarted: boolean,
  former: TriggerInFile | undefined,
  /** For a user of the console, the page that has the switch. */
  page?: 'schedule' | 'pipeline',
): Notice[] {
  const advise = (verb: string): string =>
    page ? `You can ${verb} it on its ${page}'s page.` : `Run "sparkslice ${verb}" on it to ${verb} it.`;
  if (!isStarted) return [warning(trigger, `Trigger ${trigger.name} is stopped. ${advise('start')}`)];
  if (trigger.started || !former?.started) return [];
  const message = `Trigger ${trigger.name} goes on running, whatever "runtimeState" now says. ${advise('stop')}`;
  return [warning(trigger, message)];
}

export function triggerNotices(
  after: ScheduleSnapshot,
  schedule: Schedule,
  former: Schedule | undefined,
  fromEditor = false,
): Notice[] {
  const isStarted = after.deployed(schedule).trigger?.started === true;
  return schedule.trigger
    ? describeTriggerState(schedule.trigger, isStarted, former?.trigger, fromEditor ? 'schedule' : undefined)
    : [];
}
