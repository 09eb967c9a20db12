import type { Terminal } from '../terminal/terminal';
import { bold, dim, type Line } from '../terminal/text';

/** A line of the commentary: the time of day, what it is about, and the news. */
export function tell(terminal: Terminal, subject: string, news: Line): void {
  terminal.report(dim(new Date().toTimeString().slice(0, 9)), bold(subject), '  ', ...news);
}
