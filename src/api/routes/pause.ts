/** Pausing and stopping. Running work finishes; nothing new starts. */
import * as z from 'zod';
import type { CurrentDeployment, DeployedSchedule, Deployment } from '../../model/deployment';
import { RequestRefused } from '../../model/errors';
import { findByName, sameName } from '../../model/names';
import type { Schedule } from '../../model/schedule';
import type { Instant } from '../../model/time';
import { findPipeline, findPipelineSchedules } from '../../pipelines/manual-run';
import { Catalog } from '../../scheduling/catalog';
import { findEventTrigger } from '../../scheduling/event-triggers';
import { getProducers } from '../../scheduling/inputs';
import { overlay } from '../../scheduling/ledger';
import { missedWhileStopped } from '../../scheduling/snapshot';
import type { AppContext } from '../../services/app-context';
import { startOrWakeScheduler } from '../../services/durable/scheduler';
import { wakeSchedules } from '../../services/durable/schedules';
import { startEventRuns } from '../../steps/events/start-runs';
import { wakeQueues } from '../../steps/shared/slots';
import { nameParam } from '../fields';
import { findSchedule } from '../lookup';
import { defineRoute } from '../route';
import { retryOnConflict } from './deploy';

const switchReply = z.object({ name: z.string(), running: z.boolean() });
type SwitchReply = z.output<typeof switchReply>;

async function apply(
  context: AppContext,
  current: CurrentDeployment,
  deployment: Deployment,
  affected: Schedule[],
  /** Those whose queued runs may now start. */
  pipelines: string[],
): Promise<boolean> {
  if (!(await context.store.definitions.replaceDeployment({ ...current, deployment }, current))) return false;
  const catalog = Catalog.of(current.factory);
  await startOrWakeScheduler(context);
  await wakeSchedules(
    context,
    affected.flatMap((schedule) => [schedule, ...catalog.findInputs(schedule)]),
  );
  await wakeQueues(context, pipelines);
  if (deployment.eventTriggers) await startEventRuns(context, pipelines);
  return true;
}

export function switchPipeline(context: AppContext, name: string, running: boolean): Promise<SwitchReply> {
  return retryOnConflict(async () => {
    const current = await context.store.definitions.current();
    // One that was removed while it was paused may still have queued runs and waiting events.
    const paused = running
      ? current?.deployment.pausedPipelines.find((each) => sameName(each, name))
      : undefined;
    const isRemoved = paused !== undefined && !Catalog.of(current!.factory).findPipeline(name);
    const pipeline = isRemoved ? { name: paused } : findPipeline(current?.factory, name);
    const { deployment, factory } = current!;
    const others = deployment.pausedPipelines.filter((other) => !sameName(other, pipeline.name));
    const pausedPipelines = running ? others : [...others, pipeline.name];
    const applied = await apply(
      context,
      current!,
      { ...deployment, pausedPipelines },
      findPipelineSchedules(factory, pipeline),
      running ? [pipeline.name] : [],
    );
    return applied ? { name: pipeline.name, running } : undefined;
  });
}

function withTriggerState(
  schedule: Schedule,
  control: DeployedSchedule,
  started: boolean,
  now: Instant,
): DeployedSchedule {
  if (control.trigger?.started === started) return control;
  if (!started) return { ...control, trigger: { ...control.trigger, started, stoppedAt: now } };
  const base = overlay(control.base, missedWhileStopped(schedule, control, now));
  return { ...control, base, trigger: { started, activatedAt: control.trigger?.activatedAt ?? now } };
}

/** `name` is spelled as in the deployment. */
async function switchEventTrigger(
  context: AppContext,
  current: CurrentDeployment,
  name: string,
  running: boolean,
): Promise<SwitchReply | undefined> {
  const { deployment, factory } = current;
  const eventTriggers = deployment.eventTriggers?.map((each) =>
    each.name === name ? { name, started: running } : each,
  );
  const pipelines = running ? findEventTrigger(factory, name)?.bindings.map(({ pipeline }) => pipeline) : [];
  const isApplied = await apply(context, current, { ...deployment, eventTriggers }, [], pipelines ?? []);
  return isApplied ? { name, running } : undefined;
}

export function switchTrigger(context: AppContext, name: string, running: boolean): Promise<SwitchReply> {
  return retryOnConflict(async () => {
    const deployed = await context.store.definitions.current();
    // One that has been removed may still have waiting events.
    const eventTrigger = findByName(deployed?.deployment.eventTriggers ?? [], name);
    if (deployed && eventTrigger && !Catalog.of(deployed.factory).findSchedule(name)?.trigger)
      return switchEventTrigger(context, deployed, eventTrigger.name, running);
    const { current, named } = await findSchedule(context, name);
    const { trigger } = named;
    if (!trigger) {
      throw new RequestRefused(
        'invalid',
        `${named.name} is a dataset, not a trigger. Pause or resume the pipeline that produces it.`,
        'name',
      );
    }
    const affected = current.factory.schedules.filter((schedule) => schedule.trigger?.name === trigger.name);
    const schedules = current.deployment.schedules.map((control) => {
      const schedule = affected.find((each) => sameName(each.name, control.name));
      return schedule ? withTriggerState(schedule, control, running, context.now()) : control;
    });
    const pipelines = running ? affected.flatMap(getProducers).map(({ pipeline }) => pipeline) : [];
    return (await apply(context, current, { ...current.deployment, schedules }, affected, pipelines))
      ? { name: trigger.name, running }
      : undefined;
  });
}

const common = { params: nameParam, reply: switchReply };

export const pauseRoutes = {
  startTrigger: defineRoute(
    'startTrigger',
    { ...common, summary: 'Start a trigger' },
    (context, { params }) => switchTrigger(context, params.name, true),
  ),
  stopTrigger: defineRoute(
    'stopTrigger',
    { ...common, summary: 'Stop a trigger; running work finishes' },
    (context, { params }) => switchTrigger(context, params.name, false),
  ),
  pausePipeline: defineRoute(
    'pausePipeline',
    { ...common, summary: 'Start nothing new; running work finishes' },
    (context, { params }) => switchPipeline(context, params.name, false),
  ),
  resumePipeline: defineRoute(
    'resumePipeline',
    { ...common, summary: 'Resume a paused pipeline' },
    (context, { params }) => switchPipeline(context, params.name, true),
  ),
};
