export type LogLevel = 'trace' | 'debug' | 'information' | 'warning' | 'error' | 'critical';

export interface LogEntry {
  level: LogLevel;
  functionName?: string;
  message: string;
}

export type Log = (entry: LogEntry) => void;

const GATHER_MS = 50;

/**
 * A JSON object a line. Each write wakes the reader, so information is gathered for a moment.
 * Anything graver goes out at once, with all that came before it.
 */
export function logToStdout(): Log {
  let lines = '';
  const flush = (): void => {
    if (lines !== '') process.stdout.write(lines);
    lines = '';
  };
  process.on('exit', flush);
  return (entry) => {
    if (lines === '') setTimeout(flush, GATHER_MS).unref();
    lines += `${JSON.stringify(entry)}\n`;
    if (entry.level !== 'information') flush();
  };
}
