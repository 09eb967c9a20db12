import * as z from 'zod';
import { tryParseJson } from '../remote/errors';
import type { Terminal } from '../terminal/terminal';
import { reportEvent } from './report-event';

const hostEntry = z.object({ level: z.string(), message: z.string() });
/** The host's own log entries have no function name. */
const HOST_WARNING = '{"level":"warning","message":';
const clusterEntry = z.object({
  message: z.string(),
  cluster: z.string(),
  linkedService: z.string().optional(),
});
const alertEntry = z.object({
  message: z.string(),
  alertId: z.string(),
  schedule: z.string().optional(),
  pipeline: z.string().optional(),
  tries: z.int(),
});
const webEntry = z.object({
  message: z.string(),
  standIn: z.literal('web'),
  activity: z.string().optional().catch(undefined),
});

/** Enough to drop the duplicate messages from executions that check the same cluster at the same time. */
const MAX_RECENT_MESSAGES = 100;

/** The development host wraps the app's entry in its own. `func` prints it as it is, after a prefix. */
function findAppEntry(line: string): unknown {
  const wrapped = hostEntry.safeParse(tryParseJson(line)).data;
  return tryParseJson(wrapped?.message ?? line.slice(line.indexOf('{'), line.lastIndexOf('}') + 1));
}

/**
 * Reports events that appear only in the log: host warnings, on-demand cluster changes, alert deliveries and web calls
 * that were not sent.
 */
export class LogReporter {
  private readonly recentMessages: string[] = [];

  constructor(private readonly terminal: Terminal) {}

  /** Takes any line of the host's output. */
  read(line: string): void {
    if (line.startsWith(HOST_WARNING))
      return this.terminal.warn(hostEntry.safeParse(tryParseJson(line)).data?.message ?? line);
    const web = line.includes('standIn') ? webEntry.safeParse(findAppEntry(line)).data : undefined;
    if (web) return reportEvent(this.terminal, web.activity ?? 'Web call', [web.message]);
    // Nearly every line is about something else, and is not worth parsing.
    if (!/"(cluster|alertId)\\":/.test(line)) return;
    const entry = hostEntry.safeParse(tryParseJson(line)).data;
    if (!entry || this.recentMessages.includes(entry.message)) return;
    if (this.recentMessages.push(entry.message) > MAX_RECENT_MESSAGES) this.recentMessages.shift();
    const fields = tryParseJson(entry.message);
    const cluster = clusterEntry.safeParse(fields).data;
    if (cluster) this.report(entry.level, cluster.linkedService ?? cluster.cluster, cluster.message);
    const alert = alertEntry.safeParse(fields).data;
    if (alert)
      this.report(
        entry.level,
        `Alert for ${alert.schedule ?? alert.pipeline}, try ${alert.tries}`,
        alert.message,
      );
  }

  private report(level: string, subject: string, message: string): void {
    if (level === 'information') reportEvent(this.terminal, subject, [message]);
    else this.terminal.warn(`${subject}: ${message}`);
  }
}
