/** Turns what a channel has counted into the alert that is sent. */
import type { Instant, Window } from '../model/time';
import { getSliceState } from '../scheduling/slice-state';
import type { ScheduleSnapshot } from '../scheduling/snapshot';
import type { Masker } from '../secrets/masker';
import type { AlertState, RunAlertState } from '../store/alerts';
import { type Alert, createAlert } from './message';
import { createRunAlert, type RunAlert } from './run-message';

interface Envelope {
  id: string;
  createdAt: Instant;
  publicUrl: string | undefined;
}

export class AlertWriter {
  constructor(
    private readonly masker: Masker,
    private readonly snapshot: ScheduleSnapshot,
  ) {}

  /** Undefined where there is nothing to report. */
  write(channel: AlertState | RunAlertState, envelope: Envelope): Alert | RunAlert | undefined {
    if (!channel.unreported) return undefined;
    if (channel.kind === 'RunFailed') {
      const { pipeline, unreported } = channel;
      const listed = unreported.listed.map((each) => this.mask(each));
      return createRunAlert({ ...envelope, pipeline, tally: { ...unreported, listed } });
    }
    const { kind, schedule, unreported } = channel;
    // The text shows the first few, and its link and commands are for the very first.
    const listed = unreported.listed
      .toSorted((a, b) => Number(this.isResolved(schedule, a)) - Number(this.isResolved(schedule, b)))
      .map((each) => this.mask(each));
    return createAlert({ ...envelope, kind, schedule, tally: { ...unreported, listed } });
  }

  private mask<Incident extends { reason: string; code: string | null }>(incident: Incident): Incident {
    const { reason, code } = incident;
    return { ...incident, reason: this.masker.text(reason), code: code && this.masker.text(code) };
  }

  private isResolved(schedule: string, slice: Window): boolean {
    const { catalog } = this.snapshot;
    if (!catalog.findSchedule(schedule)) return false;
    return ['Ready', 'Skipped'].includes(getSliceState(this.snapshot, catalog.owner(schedule), slice).state);
  }
}
