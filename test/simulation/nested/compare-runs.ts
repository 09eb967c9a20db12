/** Holds each run that has ended to what the interpreter expects of it. */
import type { AttemptOutcome, Run } from '../../../src/model/run';
import { SECOND_MS } from '../../../src/model/time';
import { PADDING } from './definitions';
import { type Expected, interpret, type Status, toLabel } from './interpreter';
import { getJobOrigin, getLabel, type NestedChecker, parseOrigin } from './nested-checker';
import { type Loop, listNodes } from './program';
import { FETCHED_SECRET } from './web-server';

function toStatus({ status, error }: Pick<AttemptOutcome, 'status' | 'error'>): Status {
  return error?.code === 'OutcomeUnknown' ? 'Unknown' : status;
}

const hasOnlyJobs = ({ pipeline }: Run, { program }: NestedChecker) =>
  program[pipeline].every(({ kind }) => kind === 'job');

/** The app fails a whole run, wherever it has got to, once storage has refused one of its steps for too long. */
const wasGivenUp = ({ result }: Run) =>
  /^sparkslice gave up a step.*\(injected\)$/.test(result?.error?.message ?? '');

function interpretRun(run: Run, checker: NestedChecker) {
  const { program } = checker;
  const { attempts, records = [] } = run;
  const recorded = new Map(
    [...attempts, ...records].map((each) => [getLabel(each), each.outcome && toStatus(each.outcome)]),
  );
  // A pipeline of nothing but jobs has no records, and lists what it takes over.
  if (hasOnlyJobs(run, checker))
    for (const { name } of run.inherited?.activities ?? []) recorded.set(toLabel(name), 'Succeeded');
  if (wasGivenUp(run))
    for (const record of records) if (!record.outcome) recorded.set(getLabel(record), 'Cancelled');
  const isStopped = (loop?: Loop) =>
    run.cancel !== undefined ||
    wasGivenUp(run) ||
    records.some(({ activity, cancel, startedAt }) => {
      const timeoutSeconds = loop?.kind === 'until' && activity === loop.name && loop.timeoutSeconds;
      return timeoutSeconds && cancel && cancel.at >= startedAt + timeoutSeconds * SECOND_MS;
    });
  // A stop may come while a failed attempt waits for its retry, which leaves no trace but the missing attempt.
  for (const { node, loop } of listNodes(program[run.pipeline])) {
    const retry = node.kind === 'fetch' ? 2 : 'retry' in node ? node.retry : 0;
    if (!isStopped(loop)) continue;
    for (const [label, own] of Map.groupBy(
      attempts.filter(({ activity }) => activity === node.name),
      getLabel,
    )) {
      const codes = own.map(({ outcome }) => outcome?.error?.code);
      const counted = codes.filter((code) => code !== 'SubmissionLost').length;
      const isFinal = ['InternalError', 'CredentialsRefused'].includes(codes.at(-1) ?? '');
      if (recorded.get(label) === 'Failed' && counted <= retry && !isFinal) recorded.set(label, 'Cancelled');
    }
  }
  return {
    recorded,
    ...interpret(program[run.pipeline], { getStatus: (label) => recorded.get(label), isStopped }),
  };
}

function compareVariables(run: Run, activities: Map<string, Expected>, checker: NestedChecker) {
  const read = (name: string) =>
    (run.variables?.find((each) => each.name === name)?.parts ?? []).flatMap((part) =>
      checker.readValue(part),
    );
  const expect = (holds: boolean, what: () => string) =>
    checker.expect(holds, 'Variables', () => `in ${run.runId}, ${what()}`);
  const values = read('appended') as string[];
  const positions = new Map(values.map((value, index) => [value.replace(PADDING, ''), index]));
  const appends = [...activities].filter(([, { node }]) => node.kind === 'append');
  for (const [label, { node, appendsBefore }] of appends) {
    const value = label + ('isLarge' in node && node.isLarge ? PADDING : '');
    const { length } = values.filter((each) => each === value);
    expect(length === 1, () => `"${label}" was appended ${length} times`);
    const overtaken = appendsBefore.find((each) => positions.get(each)! > positions.get(label)!);
    expect(!overtaken, () => `"${label}" was appended before "${overtaken}"`);
  }
  expect(
    values.length === appends.length,
    () => `${values.length} values are there for ${appends.length} appends`,
  );
  for (const { node } of activities.values()) {
    if (node.kind === 'keep') expect(read('carried')[0] === FETCHED_SECRET, () => 'the secret has changed');
    if (node.kind !== 'until') continue;
    const passes = [...activities.values()].filter((each) => each.node === node.body[1]).length;
    const [counter = 0] = read(node.name);
    expect(counter === passes, () => `${node.name} counted ${counter} in ${passes} passes`);
  }
}

function compareWithEarlierRun(run: Run, checker: NestedChecker, note: (kind: string) => void) {
  const earlier = checker.runs.get(run.inherited?.runId ?? '');
  const then = earlier && interpretRun(earlier, checker).activities;
  const expect = (holds: unknown, what: string) =>
    checker.expect(holds, 'Reruns', () => `${run.runId} ${what}`);
  for (const attempt of run.attempts) {
    const label = getLabel(attempt);
    const before = then?.get(label);
    if (!earlier || !before?.followsSuccess) continue;
    expect(before.status !== 'Succeeded', `repeats ${label}, which it should keep`);
    const [[child], [earlierChild]] = [run, earlier].map(({ runId }) => checker.findChildren(runId, attempt));
    if (!child || !earlierChild?.result) continue;
    const isEmpty = earlierChild.attempts.length === 0 && !earlierChild.records?.length;
    const resumed = isEmpty && !hasOnlyJobs(child, checker) ? earlierChild.inherited : undefined;
    expect(
      child.inherited?.runId === (resumed ?? earlierChild).runId,
      `does not resume the child of ${label}`,
    );
    note('a rerun resumes a child');
  }
  for (const { name } of run.inherited?.activities ?? [])
    expect(then?.get(toLabel(name))?.status === 'Succeeded', `takes over ${name}, which did not succeed`);
  for (const record of run.records ?? []) {
    if (!record.takenFrom) continue;
    const label = getLabel(record);
    const { status } = then?.get(label) ?? {};
    const isSame =
      status === toStatus(record.outcome!) || run.cancel || record.loop || record.branch !== undefined;
    expect(status && isSame, `takes over ${label}, which was ${status ?? 'not run'}`);
    if (record.iteration) note('a rerun keeps an iteration');
  }
}

export function compareRuns(checker: NestedChecker, note: (kind: string) => void) {
  const calls = [...checker.ownJobs().map(getJobOrigin), ...checker.server.posts.map(({ origin }) => origin)];
  const callsByRun = Map.groupBy(calls.map(parseOrigin), ({ runId }) => runId);
  for (const run of checker.runs.values()) {
    const { runId, result, records = [], parent } = run;
    const { status, activities, recorded } = interpretRun(run, checker);
    const expect = (holds: boolean, what: string) =>
      checker.expect(holds, 'Control flow', () => `in ${runId}, ${what}`);
    for (const label of [...(callsByRun.get(runId) ?? []).map(({ label }) => label), ...recorded.keys()])
      expect(activities.has(label), `${label} should not have run`);
    for (const [label, expected] of activities)
      expect(
        recorded.get(label) === expected.status,
        `${label} is ${recorded.get(label)}, not ${expected.status}`,
      );
    const ending = wasGivenUp(run) ? 'Failed' : status;
    expect(toStatus(result!) === ending, `the result is ${toStatus(result!)}, not ${ending}`);
    compareVariables(run, activities, checker);
    compareWithEarlierRun(run, checker, note);

    note(`nested run ${status}`);
    if (parent)
      note(
        `child ${parent.waitsForChild ? 'waited for' : 'left alone'} at depth ${parent.ancestors.length + 1}`,
      );
    else note(`nested run ${run.slice ? 'of a slice' : 'started manually'}`);
    if (records.some(({ cancel }) => cancel)) note('an Until times out');
    if (run.attempts.some(({ iteration = 0 }) => iteration > 20)) note('a call after the 20th iteration');
    if (run.variables?.some(({ name, parts }) => name === 'appended' && parts.some((part) => 'blob' in part)))
      note('appended values go to a blob');
  }
}
