import type { VNode } from 'preact';
import type { ApiRun, HistoryStep } from '../../api/objects';
import { formatActivityId } from '../../model/activity-id';
import { api } from '../core/api';
import { formatElapsed, formatSecond } from '../core/format';
import { useQuery } from '../core/use-query';
import { Await, Empty, Notice } from '../ui/feedback';
import { Card } from '../ui/layout';
import { StateIcon, getTone } from '../ui/states';

const MAX_STEPS = 10_000;

const getEndTime = ({ endedAt }: HistoryStep): number =>
  endedAt === null ? Date.now() : Date.parse(endedAt);
const formatStepName = (name: string): string =>
  name
    .replace(/(?!^)[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`)
    .replace(/^./, (first) => first.toUpperCase());

function Steps({ steps, showsActivity }: { steps: HistoryStep[]; showsActivity: boolean }): VNode {
  const first = Math.min(...steps.map(({ startedAt }) => Date.parse(startedAt)));
  const spanMs = Math.max(1, Math.max(...steps.map(getEndTime)) - first);
  const share = (ms: number): string => `${(100 * Math.max(ms, 0)) / spanMs}%`;
  return (
    <ol class="timeline">
      {steps.map((step, at) => (
        <li key={at} class="item">
          <StateIcon state={step.status} />
          <time class="muted" title={formatSecond(step.startedAt)}>
            {step.startedAt.slice(11, 19)}
          </time>
          <div>
            <strong>{formatStepName(step.name)}</strong>{' '}
            {showsActivity && step.activity !== null && (
              <span class="muted">{formatActivityId({ ...step, activity: step.activity })}</span>
            )}
            <small class="prose">{step.error ?? step.result}</small>
          </div>
          <span class="track" aria-hidden="true">
            <i
              class={getTone(step.status)}
              style={{
                left: share(Date.parse(step.startedAt) - first),
                width: share(getEndTime(step) - Date.parse(step.startedAt)),
              }}
            />
          </span>
          <span class="muted end">{formatElapsed(step)}</span>
        </li>
      ))}
    </ol>
  );
}

export function Timeline({ run }: { run: ApiRun }): VNode {
  const { runId: id } = run;
  const query = useQuery(
    [id],
    () => api('getRunHistory', { params: { id }, query: { limit: MAX_STEPS } }),
    undefined,
    [run.status],
  );
  return (
    <Card title="Timeline" note="The steps of the run’s orchestration">
      <Await query={query}>
        {({ items, purged, incomplete }) => (
          <>
            {incomplete && (
              <Notice tone="waiting">
                Durable has left steps out, as it may after a crash. The list of attempts is complete.
              </Notice>
            )}
            {items.length > 0 && <Steps steps={items} showsActivity={run.activities.length > 1} />}
            {items.length === 0 && !incomplete && (
              <Empty title={purged ? 'This history has been purged' : 'No step has started yet'} />
            )}
          </>
        )}
      </Await>
    </Card>
  );
}
