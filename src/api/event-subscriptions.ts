/** Whether events can reach a trigger. The app cannot ask Azure, so it goes by which sources have called it. */
import type { Deployment } from '../model/deployment';
import type { EventTrigger } from '../model/event';
import type { Factory } from '../model/factory';
import { sameName } from '../model/names';
import { findEventTrigger, isEventTriggerStarted, isSourceOf } from '../scheduling/event-triggers';
import { describeTriggerState, type Notice, warning } from '../scheduling/notices';
import type { AppContext } from '../services/app-context';
import type { WaitingEvent } from '../store/events';
import type { ApiEventTrigger } from './event-objects';

export function findSubscription(
  { destinations }: AppContext,
  factory: Factory,
  trigger: EventTrigger,
  sources: string[],
): ApiEventTrigger['subscription'] {
  if (destinations.raisesEvents(factory, trigger)) return 'Local';
  return sources.some((topic) => isSourceOf(trigger.scope, topic)) ? 'Seen' : 'Missing';
}

function describeMissingSubscription(
  { destinations }: AppContext,
  { name, type, scope }: EventTrigger,
): string {
  if (!destinations.replaced.storage)
    return `Trigger ${name} still needs an Event Grid subscription: none has called this app for ${scope}. Create it with infra/events.bicep (docs/events.md).`;
  return type === 'BlobEventsTrigger'
    ? `Trigger ${name} gets no events from local storage, since no linked service has its storage account. Add one, or correct its "scope".`
    : `Trigger ${name} has no Event Grid subscription here. Post its events to /api/events (docs/events.md).`;
}

/** What a deployment says of event triggers: which are stopped, need a subscription, or leave events behind. */
export async function listEventTriggerNotices(
  context: AppContext,
  factory: Factory,
  deployment: Deployment,
  previous: Factory | undefined,
  fromEditor = false,
): Promise<Notice[]> {
  if (!deployment.eventTriggers) return [];
  const { events } = context.store;
  const [sources, queues] = await Promise.all([events.listSources(), events.listQueues(1)]);
  const ofDeployed = (factory.eventTriggers ?? []).flatMap((trigger) => {
    const isStarted = isEventTriggerStarted(deployment, trigger.name);
    const isMissing =
      isStarted &&
      trigger.bindings.length > 0 &&
      findSubscription(context, factory, trigger, sources) === 'Missing';
    return [
      ...describeTriggerState(
        trigger,
        isStarted,
        findEventTrigger(previous, trigger.name),
        fromEditor ? 'pipeline' : undefined,
      ),
      ...(isMissing ? [warning(trigger, describeMissingSubscription(context, trigger))] : []),
    ];
  });
  const isBound = ({ trigger, pipeline }: WaitingEvent): boolean =>
    findEventTrigger(factory, trigger)?.bindings.some((each) => sameName(each.pipeline, pipeline)) === true;
  const ofRemoved = queues
    .flat()
    .filter((waiting) => !isBound(waiting))
    .map(({ trigger, pipeline }) =>
      warning(
        { name: trigger },
        `Trigger ${trigger} has waiting events for ${pipeline}, which it does not start in these definitions. ` +
          'Unless they are cancelled, they will run the definitions that were deployed when they arrived.',
      ),
    );
  return [...ofDeployed, ...ofRemoved];
}
