import type { CauseCode } from '../../model/failure';
import { ADVICE } from './advice';
import { describeExit, findExitStatus } from './exit';
import { findJvmFailures, innermostJvmCause, type JvmFailure } from './jvm';
import { findLauncherFailure, ranInLauncher, splitLivyLog } from './launcher';
import { findPythonFailure } from './python';
import { findUnreadableAccount } from './storage';
import { truncateLine, splitLines } from './text';

/** The last part of each of an attempt's logs. */
export interface FailureLogs {
  stdout?: string;
  stderr?: string;
  /** YARN's diagnostics for the application. */
  diagnostics?: string;
  launcherLog?: string;
  /** The one that has ended a notebook, as `ValueError: text`. */
  exception?: string;
}

export interface RootCause {
  code: CauseCode | 'LaunchFailed' | 'JobFailed';
  /** One or two lines, the cause first. */
  message: string;
}

/** An exception, with the log lines that show its cause. */
interface Failure {
  code: RootCause['code'];
  summary: string;
  evidence: string[];
}

const KILLED_FOR_MEMORY =
  /is running (?:\d+B )?beyond (?:the )?'?(?:physical|virtual)'? memory limit|killed by YARN for exceeding (?:physical |virtual )?memory limits/i;
const OUT_OF_MEMORY = /\bjava\.lang\.OutOfMemoryError\b(?![\w"'])|SparkOutOfMemoryError|^MemoryError\b/;
const MISSING_CLASS = /\b(?:ClassNotFoundException|NoClassDefFoundError)\b(?!: Could not initialize)/;
const NEVER_STARTED =
  /Application finished without initializing|SparkContext did not initialize|User did not initialize spark context/i;
/** Spark on YARN has the JVM kill itself on this error, which then leaves this line and no trace. */
const OUT_OF_MEMORY_HOOK = '# java.lang.OutOfMemoryError';
/** These report a failure whose cause is in another log. */
const UNINFORMATIVE_ERROR = /SparkUserAppException|No YARN application is found with tag/;

/** Why a job failed, or undefined where its logs do not say. */
export function findRootCause(
  logs: FailureLogs,
  service: keyof typeof ADVICE = 'hdinsight',
): RootCause | undefined {
  const cause = findCause(logs);
  const advice = cause && ADVICE[service][cause.code];
  return advice ? { ...cause, message: `${cause.message}\n${advice}` } : cause;
}

function findCause(logs: FailureLogs): RootCause | undefined {
  const stdout = splitLines(logs.stdout);
  const { launcher, diagnostics: relayed } = splitLivyLog(logs.launcherLog);
  const stderr = !logs.stderr && ranInLauncher(launcher) ? launcher : splitLines(logs.stderr);
  const diagnostics = logs.diagnostics?.trim() ? splitLines(logs.diagnostics) : relayed;
  const exitStatus = findExitStatus([...stderr, ...diagnostics]);

  return (
    // Whatever a driver printed as it was killed is not why it ended.
    killedForMemory(diagnostics) ??
    notebookCause(splitLines(logs.exception)) ??
    outOfMemory(stdout.filter((line) => line.startsWith(OUT_OF_MEMORY_HOOK))) ??
    pythonCause(stdout) ??
    exitCause(exitStatus, logs.stdout) ??
    neverStarted([...diagnostics, ...stderr]) ??
    jvmCause(diagnostics, (found) => found.fatal) ??
    pythonCause(stderr) ??
    jvmCause(stderr, (found) => found.fatal) ??
    killedForMemory(stderr) ??
    outOfMemory(stderr) ??
    launchFailure(launcher) ??
    // Such as YARN's own failure to fetch the job's files, but not what it quotes from the driver's stderr.
    jvmCause(beforeQuotedLogs(diagnostics), () => true)
  );
}

/** True only where Livy's log proves that spark-submit failed before it submitted an application. */
export function launcherFailed(launcherLog: string): boolean {
  return findLauncherFailure(splitLivyLog(launcherLog).launcher)?.beforeSubmitting ?? false;
}

function launchFailure(launcher: string[]): RootCause | undefined {
  const failure = findLauncherFailure(launcher);
  if (!failure) return undefined;
  const account = findUnreadableAccount(failure.evidence);
  if (account) return unreadable(failure.summary, account);
  const consequence = failure.beforeSubmitting ? ', so the job never started' : '';
  return { code: 'LaunchFailed', message: `${failure.summary}\nspark-submit failed${consequence}.` };
}

/** Statuses above this are those of a signal, which the program did not choose. */
const MAX_OWN_EXIT_STATUS = 128;

/** Where the program ended itself, the exceptions in its logs are ones that it survived. */
function exitCause(status: number | undefined, stdout: string | undefined): RootCause | undefined {
  if (!status || status > MAX_OWN_EXIT_STATUS || stdout === undefined) return undefined;
  return { code: 'JobFailed', message: describeExit(status, splitLines(stdout)) };
}

/** A JVM's exception has a package in its name, and Synapse calls any failure of a Scala cell `Error`. */
const PYTHON_EXCEPTION = /^(\w+Error|\w*Exception)(:|$)/;

function notebookCause(lines: string[]): RootCause | undefined {
  const [first] = lines;
  if (!first) return undefined;
  // Py4J's first line says only that a call has failed.
  const inner = first.startsWith('Py4JJavaError')
    ? innermostJvmCause(lines.slice(1).map((line) => line.replace(/^: /, '')))
    : undefined;
  const code = inner ? 'JvmException' : PYTHON_EXCEPTION.test(first) ? 'PythonException' : 'JobFailed';
  return explain({ code, summary: truncateLine(inner ?? first), evidence: lines });
}

function pythonCause(lines: string[]): RootCause | undefined {
  const found = findPythonFailure(lines);
  const cause = found && explain({ code: 'PythonException', ...found });
  return cause?.code === 'PythonException' && found?.lastLine
    ? {
        ...cause,
        message: `${cause.message}\nThe last line printed after it: ${truncateLine(found.lastLine)}`,
      }
    : cause;
}

function jvmCause(lines: string[], counts: (found: JvmFailure) => boolean): RootCause | undefined {
  const found = findJvmFailures(lines).find(
    (other) => counts(other) && !UNINFORMATIVE_ERROR.test(other.summary),
  );
  return found && explain({ ...found, code: 'JvmException' });
}

function beforeQuotedLogs(diagnostics: string[]): string[] {
  const quotation = diagnostics.findIndex((line) => /^Last \d+ bytes of/.test(line));
  return quotation < 0 ? diagnostics : diagnostics.slice(0, quotation);
}

/** Gives an exception the more exact code where its cause is one of the well-known ones. */
function explain({ code, summary, evidence }: Failure): RootCause {
  const account = findUnreadableAccount(evidence);
  if (account) return unreadable(summary, account);
  if (OUT_OF_MEMORY.test(summary)) return { code: 'OutOfMemory', message: summary };
  const killed = killedForMemory(evidence);
  if (killed) return killed;
  if (MISSING_CLASS.test(summary)) return { code: 'ClassNotFound', message: summary };
  return { code, message: summary };
}

function unreadable(summary: string, account: string): RootCause {
  return {
    code: 'StorageUnreadable',
    message: `The cluster cannot read the storage account ${account}: ${summary}`,
  };
}

function killedForMemory(lines: string[]): RootCause | undefined {
  const line = lines.findLast((candidate) => KILLED_FOR_MEMORY.test(candidate));
  if (line === undefined) return undefined;
  const usage = /[\d.]{1,12} ?[KMGT]i?B of [\d.]{1,12} ?[KMGT]i?B (?:physical|virtual) memory used/.exec(
    line,
  );
  return {
    code: 'OutOfMemory',
    message: `YARN killed a container for using too much memory${usage ? ` (${usage[0]})` : ''}.`,
  };
}

function outOfMemory(lines: string[]): RootCause | undefined {
  const line = lines.findLast((candidate) => candidate.includes('java.lang.OutOfMemoryError'));
  if (line === undefined) return undefined;
  const error = truncateLine(line.slice(line.indexOf('java.lang.OutOfMemoryError')));
  return { code: 'OutOfMemory', message: error };
}

function neverStarted(lines: string[]): RootCause | undefined {
  if (!lines.some((line) => NEVER_STARTED.test(line))) return undefined;
  return {
    code: 'SparkNeverStarted',
    message:
      'The program never started Spark on YARN, which YARN counts as a failure.\n' +
      'Create a SparkSession early in the program, and do not set its master.',
  };
}
