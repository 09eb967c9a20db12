/** Shows the result of checking the files: their diagnostics, and the slices that they would have. */
import type { VNode } from 'preact';
import type { PlannedSlice } from '../../api/objects';
import { stringifyJson } from '../../model/json-text';
import { formatActivityId } from '../../model/activity-id';
import type { Diagnostic } from '../../model/factory';
import { formatMinute, formatWindow, plural } from '../core/format';
import { Empty } from '../ui/feedback';
import { RowName } from '../ui/layout';
import type { Plan } from './use-plan';

const SHOWN_ACTIVITIES = 200;

export function describeDiagnostics(diagnostics: Diagnostic[]): string {
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  const warnings = diagnostics.length - errors;
  return (
    [errors && plural(errors, 'error'), warnings && plural(warnings, 'warning')].filter(Boolean).join(', ') ||
    'No problems'
  );
}

export function Diagnostics({
  diagnostics,
  onOpen,
}: {
  diagnostics: Diagnostic[];
  onOpen: (diagnostic: Diagnostic) => void;
}): VNode {
  return (
    <div class="diagnostics">
      {diagnostics
        .toSorted((a, b) => a.severity.localeCompare(b.severity))
        .map((diagnostic, at) => (
          <button key={at} type="button" class="item" onClick={() => diagnostic.file && onOpen(diagnostic)}>
            <small>
              <b class={diagnostic.severity}>{diagnostic.severity}</b>{' '}
              {diagnostic.file && `${diagnostic.file}:${diagnostic.line}`}
            </small>
            <span class="prose">{diagnostic.message}</span>
          </button>
        ))}
    </div>
  );
}

function describeActivity(activity: PlannedSlice['activities'][number]): string {
  const { name, iteration, calledBy = [], condition, note, request, error } = activity;
  const title = [...calledBy, formatActivityId({ activity: name, iteration })].join(' / ');
  const result = error ?? (request === null ? undefined : stringifyJson(request, 2));
  return `${title}: ${[condition, note, result].filter(Boolean).join('\n')}`;
}

function Planned({ slice }: { slice: PlannedSlice }): VNode {
  const { schedule, pipeline, start, end, dueAt, dependsOn, activities } = slice;
  const inputs = [...new Set(dependsOn.map((input) => input.schedule))].join(', ');
  return (
    <details>
      <summary class="item">
        <RowName text={schedule ?? pipeline} />
        <span class="muted">{start ? formatMinute(start) : 'Manual run'}</span>
      </summary>
      {start && end && dueAt && (
        <p class="body muted">
          {formatWindow({ start, end })}, due {formatMinute(dueAt)}.{' '}
          {inputs && `Reads ${plural(dependsOn.length, 'slice')} of ${inputs}.`}
        </p>
      )}
      {activities.slice(0, SHOWN_ACTIVITIES).map((activity, at) => (
        <pre key={at} class="log">
          {describeActivity(activity)}
        </pre>
      ))}
      {activities.length > SHOWN_ACTIVITIES && (
        <p class="body muted">And {activities.length - SHOWN_ACTIVITIES} more.</p>
      )}
    </details>
  );
}

export function SlicePreview({ plan: { slices, note, diagnostics } }: { plan: Plan }): VNode {
  const hasErrors = diagnostics.some(({ severity }) => severity === 'error');
  if (slices.length === 0) {
    return (
      <Empty title="Nothing to preview">
        {hasErrors ? 'Correct the errors first.' : 'Nothing in this file starts a run.'}
      </Empty>
    );
  }
  return (
    <>
      {note && <p class="body muted">{note}</p>}
      {slices.map((slice) => (
        <Planned key={`${slice.schedule ?? slice.pipeline}/${slice.start}`} slice={slice} />
      ))}
    </>
  );
}
