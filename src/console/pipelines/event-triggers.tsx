/** An event trigger's state, its filter, and its latest events with their runs. */
import type { VNode } from 'preact';
import type { ApiEvent, ApiEventTrigger } from '../../api/event-objects';
import { api } from '../core/api';
import { firstLine, formatCount } from '../core/format';
import { links } from '../core/router';
import { useQuery } from '../core/use-query';
import { describeSubject } from '../schedule/describe';
import { Await, Empty, Notice } from '../ui/feedback';
import { Card, Name, PropertyList, RelativeTime } from '../ui/layout';
import { Badge } from '../ui/states';
import { TriggerButton } from './switches';

const EVENTS_SHOWN = 20;

function EventRow({ event, start }: { event: ApiEvent; start?: ApiEvent['runs'][number] }): VNode {
  const reason = start?.error?.message ?? start?.reason ?? event.ignored;
  const subject = <Name text={describeSubject(event)} />;
  return (
    <div class="item event">
      <span class="grow">{start?.runId ? <a href={links.run(start.runId)}>{subject}</a> : subject}</span>
      {start?.status !== null && <Badge state={start?.status ?? 'Ignored'} />}
      <span class="muted end">
        <RelativeTime iso={event.receivedAt} />
      </span>
      {reason && <small class="prose">{firstLine(reason)}</small>}
    </div>
  );
}

function Events({ trigger, pipeline }: { trigger: string; pipeline: string }): VNode {
  const query = useQuery([trigger], () =>
    api('listEvents', { params: { name: trigger }, query: { limit: EVENTS_SHOWN } }),
  );
  const toRows = (event: ApiEvent): VNode[] =>
    event.ignored
      ? [<EventRow event={event} />]
      : event.runs
          .filter((start) => start.pipeline === pipeline)
          .map((start) => <EventRow event={event} start={start} />);
  return (
    <Await query={query}>
      {({ items }) =>
        items.length === 0 ? <Empty title="No event has matched yet" /> : items.flatMap(toRows)
      }
    </Await>
  );
}

/** Of the runs that its events start, it shows those of `pipeline`. */
export function EventTriggerCard({
  trigger,
  pipeline,
}: {
  trigger: ApiEventTrigger;
  pipeline: string;
}): VNode {
  const { name, type, stopped, held, scope, eventTypes, beginsWith, endsWith, waiting, subscription } =
    trigger;
  const tools = (
    <>
      {stopped && <Badge state="Stopped" />}
      <TriggerButton schedule={trigger} />
    </>
  );
  return (
    <Card title={name} note={type} tools={tools}>
      {held && !stopped && <Notice tone="waiting">{held}</Notice>}
      {subscription === 'Missing' && !stopped && (
        <Notice tone="waiting">
          Event Grid has not called for this source. It may still need a subscription.
        </Notice>
      )}
      <PropertyList
        entries={[
          ['Source', <span title={scope}>{scope.split('/').findLast(Boolean)}</span>],
          ['Events', eventTypes.join(', ')],
          ['Begins with', beginsWith && <code>{beginsWith}</code>],
          ['Ends with', endsWith && <code>{endsWith}</code>],
          ['Waiting', waiting > 0 && formatCount(waiting)],
        ]}
      />
      <Events trigger={name} pipeline={pipeline} />
    </Card>
  );
}
