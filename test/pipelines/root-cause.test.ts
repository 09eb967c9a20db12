import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { findRootCause, launcherFailed } from '../../src/pipelines/root-cause';

const FIXTURES = join(__dirname, '../fixtures/failures');

function readLogs(name: string) {
  const [stdout, stderr, diagnostics, launcherLog] = ['stdout', 'stderr', 'diagnostics', 'livy'].map((file) =>
    readFileSync(join(FIXTURES, name, `${file}.txt`), 'utf8'),
  );
  return { stdout, stderr, diagnostics, launcherLog };
}

const realFailures: Record<string, [code: string, message: RegExp]> = {
  'analysis-exception': [
    'PythonException',
    /^AnalysisException: .*`buildingid` cannot be resolved.*\(main.py, line 5, in <module>\)$/,
  ],
  'container-out-of-memory': [
    'OutOfMemory',
    /^YARN killed a container .*1.8 GB of 1 GB.*\n.*spark.driver.memory/,
  ],
  'entry-file-missing': ['LaunchFailed', /^java.io.FileNotFoundException: .*\n.*never started/],
  'jvm-nested-causes': [
    'JvmException',
    /^java.lang.NumberFormatException: For input string: "n\/a" \(Load.java, line 5, in parse\)$/,
  ],
  'python-argparse-error': [
    'JobFailed',
    /^args.py: error: the following arguments are required: --building\n.*status 2/,
  ],
  'python-exception': [
    'PythonException',
    /^ValueError: building 2 reports an impossible temperature: 999 \(check.py, line 8, in check\)$/,
  ],
  'python-exit-after-handled-exception': ['JobFailed', /^too few readings: 0 of 500\n.*last line .*status 1/],
  'python-never-starts-spark': [
    'SparkNeverStarted',
    /^The program never started Spark.*\nCreate a SparkSession/,
  ],
  'python-syntax-error': ['PythonException', /^SyntaxError: expected ':' \(main.py, line 4\)$/],
  'python-udf-exception': [
    'PythonException',
    /^ZeroDivisionError: division by zero \(main.py, line 9, in share\)$/,
  ],
  'unreadable-storage-account': [
    'StorageUnreadable',
    /^The cluster cannot read the storage account otheraccount: .*\n.*needs its own access/,
  ],
  'wrong-class-name': [
    'ClassNotFound',
    /^java.lang.ClassNotFoundException: example.WordCont\nCheck className/,
  ],
};

describe('failures recorded on the local cluster', () => {
  test('each has an expected cause', () => {
    const folders = readdirSync(FIXTURES).filter((name) => name !== 'README.md');
    expect(folders.sort()).toEqual(Object.keys(realFailures));
  });

  test.each(Object.entries(realFailures))('%s', (name, [code, message]) => {
    const logs = readLogs(name);
    expect(findRootCause(logs)).toEqual({ code, message: expect.stringMatching(message) });
    expect(launcherFailed(logs.launcherLog)).toBe(name === 'entry-file-missing');
  });

  test.each(Object.entries(realFailures))(
    "%s, with Livy's log alone, is right or not guessed",
    (name, [code]) => {
      const onlyInStdout = ['PythonException', 'StorageUnreadable', 'JobFailed'].includes(code);
      expect(findRootCause({ launcherLog: readLogs(name).launcherLog })?.code).toBe(
        onlyInStdout ? undefined : code,
      );
    },
  );

  test("a tail that has lost the traceback's start, or has CRLF, gives the same cause", () => {
    const { stdout } = readLogs('python-exception');
    for (const changed of [stdout.slice(stdout.indexOf('check(*')), stdout.replaceAll('\n', '\r\n')]) {
      expect(findRootCause({ stdout: changed })).toEqual(findRootCause({ stdout }));
    }
  });
});

const traceback = (exception: string, file = '/jobs/job.py') =>
  `Traceback (most recent call last):\n  File "${file}", line 3, in run\n    step()\n${exception}\n`;

const exited = (status: number) => `User application exited with status ${status}`;

describe('failures written for the test', () => {
  test.each<[string, object, string | undefined, string?]>([
    ['no logs', {}, undefined],
    [
      'a logged exception, and a routine line on the way out',
      { stdout: `ERROR:root:oh\n${traceback('KeyError: 1')}INFO:root:stopping\n`, diagnostics: exited(1) },
      'PythonException',
      'KeyError: 1',
    ],
    [
      'an exception that may or may not have been handled',
      {
        stdout: `INFO:root:loading\n${traceback('KeyError: 1').replace('in run', 'in <module>')}no rows\n`,
        diagnostics: exited(1),
      },
      'PythonException',
      'KeyError: 1 (job.py, line 3, in <module>)\nThe last line printed after it: no rows',
    ],
    [
      'an exit with no text',
      { stdout: '', diagnostics: exited(1) },
      'JobFailed',
      'The program exited with status 1, and',
    ],
    [
      'an exit after lines of progress',
      { stdout: 'part 8\npart 9\n', diagnostics: exited(1) },
      'JobFailed',
      'The program exited',
    ],
    [
      'an exit with a status that has no text',
      { stdout: 'Starting\n', diagnostics: exited(3) },
      'JobFailed',
      'The program exited with status 3',
    ],
    [
      'an exit after a logged error',
      { stdout: 'ERROR:root:no rows\n', diagnostics: exited(3) },
      'JobFailed',
      'ERROR:root:no rows',
    ],
    [
      'an exception that is logged just before an exit',
      { stdout: `ERROR:root:oh\n${traceback('KeyError: 1')}`, diagnostics: exited(1) },
      'PythonException',
      'KeyError: 1',
    ],
    [
      'an exception that was printed, and an exit much later',
      {
        stdout: `${traceback('KeyError: 1').replace('in run', 'in <module>')}${'a line\n'.repeat(9)}no rows\n`,
        diagnostics: exited(1),
      },
      'JobFailed',
      'no rows',
    ],
    [
      'an uncaught exception with a message of several lines',
      {
        stdout: traceback('ValueError: bad rows\nrow a\nrow b').replace('in run', 'in <module>'),
        diagnostics: exited(1),
      },
      'PythonException',
      'ValueError: bad rows',
    ],
    [
      'a Spark error that the program survived',
      {
        stdout: `${traceback('py4j.protocol.Py4JJavaError: x\n: java.io.IOException: busy\n\tat a.B.c(B.java:1)')}no rows\n`,
        diagnostics: exited(1),
      },
      'JobFailed',
      'no rows',
    ],
    [
      'an executor that Spark replaced, and an exit',
      {
        stdout: 'no rows\n',
        stderr: 'WARN Container killed by YARN for exceeding physical memory limits.',
        diagnostics: exited(1),
      },
      'JobFailed',
      'no rows',
    ],
    [
      'a handled exception, where nothing says how the program ended',
      { stdout: `ERROR:root:oh\n${traceback('KeyError: 1')}going on\n` },
      undefined,
    ],
    [
      "Data Lake Storage's refusal, which names no exception class",
      {
        stdout: traceback(
          'py4j.protocol.Py4JJavaError: An error occurred while calling o7.load.\n: Operation failed: "This request is not authorized to perform this operation.", 403, GET, https://lake3.dfs.core.invalid/in/day1\n\tat a.B.c(B.java:1)',
        ),
      },
      'StorageUnreadable',
      'The cluster cannot read the storage account lake3: Operation failed: "This request is not authorized to perform this operation.", 403, GET, https://lake3.dfs.core.invalid/in/day1',
    ],
    [
      'an exception that Spark survived',
      { stderr: '26/01/01 00:00:00 WARN A: retry\njava.io.IOException: busy\n\tat a.B.c(B.java:1)' },
      undefined,
    ],
    [
      'the last of several tracebacks',
      { stdout: traceback('KeyError: 1') + traceback('Late') },
      'PythonException',
      'Late (job.py, line 3, in run)',
    ],
    [
      "a library's frame",
      {
        stdout: traceback('  File "/usr/lib/python3.11/json/decoder.py", line 9, in decode\nValueError: bad'),
      },
      'PythonException',
      'ValueError: bad (job.py, line 3, in run)',
    ],
    [
      'a JVM exception seen from Python',
      {
        stdout: traceback(
          'py4j.protocol.Py4JJavaError: An error occurred.\n: a.OuterException: x\nCaused by: java.io.IOException: disk full',
        ),
      },
      'PythonException',
      'java.io.IOException: disk full (job.py',
    ],
    [
      'an executor killed for memory',
      {
        stdout: traceback(
          'py4j.protocol.Py4JJavaError: x\n: org.apache.spark.SparkException: Container killed by YARN for exceeding physical memory limits.',
        ),
      },
      'OutOfMemory',
      'YARN killed a container',
    ],
    [
      'a full heap, and the Python error that follows from it',
      { stdout: `#\n# java.lang.OutOfMemoryError: Java heap space\n${traceback('ConnectionRefusedError')}` },
      'OutOfMemory',
      'java.lang.OutOfMemoryError: Java heap space',
    ],
    [
      'an exception with any name',
      { diagnostics: 'User class threw exception: jobs.NoRows: none' },
      'JvmException',
      'jobs.NoRows: none',
    ],
    [
      'a failed initialiser, which is no missing class',
      {
        diagnostics:
          'User class threw exception: java.lang.NoClassDefFoundError: Could not initialize class a.B',
      },
      'JvmException',
      'java.lang.NoClassDefFoundError',
    ],
    [
      'Data Lake storage with no key',
      {
        diagnostics:
          'User class threw exception: Configuration property lake1.dfs.core.windows.net not found.',
      },
      'StorageUnreadable',
      'The cluster cannot read the storage account lake1',
    ],
    [
      'Data Lake storage with no client id',
      {
        diagnostics:
          'User class threw exception: java.lang.IllegalArgumentException: No value for dfs.adls.oauth2.client.id found in conf file, for adl://lake2.azuredatalakestore.net/in',
      },
      'StorageUnreadable',
      'The cluster cannot read the storage account lake2',
    ],
    [
      "a driver that ran inside Livy's launcher",
      { launcherLog: `stdout: \n${traceback('KeyError: 1')}` },
      'PythonException',
      'KeyError: 1',
    ],
  ])('%s', (_, logs, ...[code, start]) => {
    const cause = findRootCause(logs);
    expect([cause?.code, cause?.message.slice(0, start?.length)]).toEqual([code, start]);
  });
});

describe("a launcher's failure is not proved by", () => {
  const { launcherLog } = readLogs('entry-file-missing');
  const thrown = launcherLog.indexOf('Exception in thread "main"');
  const withLine = (line: string) => `${launcherLog.slice(0, thrown)}${line}\n${launcherLog.slice(thrown)}`;

  test.each([
    ["Livy's own search for the tag", launcherLog.slice(launcherLog.indexOf('YARN Diagnostics'))],
    ['a trace that is still being written', launcherLog.slice(0, launcherLog.indexOf('\n', thrown))],
    [
      'an exception after the submission began',
      withLine('INFO Client: Submitting application application_1_0001'),
    ],
    [
      'an exception inside the call to YARN',
      withLine('\tat org.apache.hadoop.yarn.client.api.impl.YarnClientImpl.submitApplication(A.java:1)'),
    ],
    [
      'an exception of a program that ran in the launcher',
      withLine('\tat org.apache.spark.deploy.JavaMainApplication.start(A.scala:1)'),
    ],
    ["a wrapper script's complaint", 'stdout: \nError: could not write the audit log'],
  ])('%s', (_, log) => {
    expect(launcherFailed(log)).toBe(false);
  });
});

test('any tail of 256 KB gives at most two short lines', async () => {
  const pieces = [
    'a.',
    'a',
    ' ',
    '\n',
    '(',
    '1',
    ':',
    '\tat ',
    '  File "',
    '", line 1',
    'Caused by: ',
    'a.BException',
    'Uncaught exception',
    traceback('E'),
  ];
  await fc.assert(
    fc.property(
      fc.string({ unit: fc.constantFrom(...pieces), maxLength: 4 }),
      fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength: 3 }),
      (start, repeated) => {
        const tail = start.padEnd(256 * 1024, repeated);
        const message =
          findRootCause({ stdout: tail, stderr: tail, diagnostics: tail, launcherLog: tail })?.message ?? '';
        expect(message.split('\n').length).toBeLessThanOrEqual(2);
        expect(message.length).toBeLessThan(1300);
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});

describe("a notebook's exception", () => {
  const handled =
    'Traceback (most recent call last):\n  File "a.py", line 1, in <module>\nOSError: earlier\n';

  test("counts over any traceback in the driver's output", () => {
    expect(findRootCause({ exception: 'ValidationFailed: no rows', stdout: handled }, 'synapse')).toEqual({
      code: 'JobFailed',
      message: 'ValidationFailed: no rows',
    });
  });

  test("is the JVM's where Py4J relays one, with advice for Synapse", () => {
    const exception =
      'Py4JJavaError: An error occurred while calling o9.save.\n: java.lang.OutOfMemoryError: Java heap space\n\tat a.B.c(B.java:1)';
    expect(findRootCause({ exception }, 'synapse')).toEqual({
      code: 'OutOfMemory',
      message: expect.stringMatching(/^java.lang.OutOfMemoryError: Java heap space\nRaise driverSize/),
    });
  });
});
