import type { VNode } from 'preact';
import type { ApiEventTrigger } from '../../api/event-objects';
import { allEventTriggers } from '../core/api';
import { plural } from '../core/format';
import { links } from '../core/router';
import { useQuery } from '../core/use-query';
import { Card, Name, RelativeTime } from '../ui/layout';

function describeState({ waiting, held, subscription }: ApiEventTrigger): string {
  const reason = held ?? (subscription === 'Missing' ? 'Event Grid has not called for its source.' : '');
  return `${waiting > 0 ? `${plural(waiting, 'event')} waiting. ` : ''}${reason}`;
}

/** Those with waiting events come first. A factory without any gets no card. */
export function EventTriggers(): VNode | null {
  const { data = [] } = useQuery([], allEventTriggers);
  if (data.length === 0) return null;
  return (
    <Card title="Event triggers" note="With the time of each one's latest event">
      {data
        .toSorted((a, b) => b.waiting - a.waiting || a.name.localeCompare(b.name))
        .map((trigger) => (
          <div class="item event" key={trigger.name}>
            <span class="grow">
              <a class="name" href={links.pipeline(trigger.pipelines[0]!)}>
                <Name text={trigger.name} />
              </a>
            </span>
            <span class="muted end">
              {trigger.lastEventAt ? <RelativeTime iso={trigger.lastEventAt} /> : 'none yet'}
            </span>
            {describeState(trigger) && <small class="prose">{describeState(trigger)}</small>}
          </div>
        ))}
    </Card>
  );
}
