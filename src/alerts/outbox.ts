/** Turns what has been counted into alerts, and delivers them at least once. */
import type { AlertSettings } from '../model/settings';
import { DAY_MS, type Instant, MINUTE_MS } from '../model/time';
import type { AppContext } from '../services/app-context';
import {
  type AlertState,
  alertStates,
  type Channel,
  type OutgoingAlert,
  type RunAlertState,
  runAlertStates,
} from '../store/alerts';
import { digest } from '../store/format';
import type { Records } from '../store/records';
import type { AlertWriter } from './alert-writer';
import { postAlert } from './webhook';

/** They go one after another, so this also bounds how long a slow receiver holds up the watchdog. */
const MAX_ALERTS_PER_TICK = 10;
const FIRST_RETRY_MS = MINUTE_MS;
const MAX_RETRY_MS = 30 * MINUTE_MS;
/** An alert that the receiver will never take must not hold back its subject's later ones for ever. */
const GIVE_UP_MS = DAY_MS;

type AnyState = AlertState | RunAlertState;

interface DueAlert {
  at: Instant;
  deliver: () => Promise<boolean>;
}

export class Outbox {
  constructor(
    private readonly context: AppContext,
    private readonly settings: AlertSettings,
    private readonly writer: AlertWriter,
  ) {}

  async flush(): Promise<void> {
    const { store } = this.context;
    const lists = await Promise.all([this.listDue(alertStates(store)), this.listDue(runAlertStates(store))]);
    const due = lists.flat().sort((a, b) => a.at - b.at);
    for (const { deliver } of due.slice(0, MAX_ALERTS_PER_TICK)) {
      if (!(await deliver())) return;
    }
  }

  private async listDue<State extends AnyState>(records: Records<State>): Promise<DueAlert[]> {
    const now = this.context.now();
    return (await records.all())
      .map(({ row, value }) => ({ at: this.nextSendAt(value), deliver: () => this.deliver(records, row) }))
      .filter(({ at }) => at <= now);
  }

  private nextSendAt({ outgoing, unreported, lastAlertAt }: Channel<unknown>): Instant {
    if (outgoing) return outgoing.notBefore;
    if (!unreported) return Infinity;
    return lastAlertAt === undefined ? 0 : lastAlertAt + this.settings.intervalMs;
  }

  private newAlert(row: string, channel: AnyState, now: Instant): OutgoingAlert | undefined {
    const { publicUrl } = this.settings;
    const id = digest(JSON.stringify([publicUrl, row, now]), 32);
    const alert = this.writer.write(channel, { id, createdAt: now, publicUrl });
    return alert && { id, body: JSON.stringify(alert), createdAt: now, tries: 0, notBefore: now };
  }

  /** The alert and its next try are stored before it is sent, so a crash repeats it under the same id. */
  private withTry<State extends AnyState>(row: string, channel: State, now: Instant): State {
    if (this.nextSendAt(channel) > now) return channel;
    const outgoing = channel.outgoing ?? this.newAlert(row, channel, now);
    if (!outgoing) return channel;
    const notBefore = now + Math.min(FIRST_RETRY_MS * 2 ** outgoing.tries, MAX_RETRY_MS);
    return {
      ...channel,
      unreported: channel.outgoing && channel.unreported,
      outgoing: { ...outgoing, tries: outgoing.tries + 1, notBefore },
      lastAlertAt: now,
    };
  }

  /** False where further alerts should wait for the next tick. */
  private async deliver<State extends AnyState>(records: Records<State>, row: string): Promise<boolean> {
    const { context } = this;
    const now = context.now();
    const stored = await records.update(row, (channel) => channel && this.withTry(row, channel, now));
    if (!stored?.value.outgoing) return true;
    const { outgoing } = stored.value;
    const state: AnyState = stored.value;
    const subject = state.kind === 'RunFailed' ? { pipeline: state.pipeline } : { schedule: state.schedule };
    const failure = await postAlert(context.fetch, this.settings.webhookUrl, outgoing);
    const fields = { alertId: outgoing.id, type: state.kind, ...subject, tries: outgoing.tries };
    if (failure && now - outgoing.createdAt < GIVE_UP_MS) {
      context.log('warn', `An alert will be sent to the webhook again: ${failure.why}.`, fields);
      const withError = (channel?: State): State | undefined =>
        channel?.outgoing?.id === outgoing.id
          ? { ...channel, outgoing: { ...channel.outgoing, error: failure.why } }
          : channel;
      if (outgoing.error !== failure.why) await records.update(row, withError, stored);
      return failure.acceptsMore;
    }
    if (failure) context.log('error', `An alert is given up after a day of tries: ${failure.why}.`, fields);
    else context.log('info', 'An alert was delivered.', fields);
    await records.update(
      row,
      (channel) => (channel?.outgoing?.id === outgoing.id ? { ...channel, outgoing: undefined } : channel),
      stored,
    );
    return failure?.acceptsMore ?? true;
  }
}
