import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import type { ApiAttempt } from '../../api/objects';
import { formatCount } from '../core/format';
import { setQuery, useAddress } from '../core/router';
import { useAction, useQuery } from '../core/use-query';
import { Await, Empty, ProblemNotice } from '../ui/feedback';
import { SegmentedControl } from '../ui/fields';
import { Card } from '../ui/layout';
import { toAttemptQuery } from './choice';
import { downloadLog, followLog, type Log, SHOWN_LENGTH } from './read-log';

const STREAMS = ['stdout', 'stderr', 'livy'];
const FOLLOW_MS = 2000;
const SOURCES: Record<string, string> = {
  copy: 'from the job’s storage',
  cluster: 'from the cluster',
  kept: 'only its end was kept',
};
const ERROR_LINE =
  /^((?:.{0,40} (?:ERROR|FATAL) |Traceback \(|Caused by: |[\w.]{0,200}(?:Error|Exception)\b).*)$/m;

function LogText({ log: { text, complete } }: { log: Log }): VNode {
  const box = useRef<HTMLPreElement>(null);
  const atEnd = useRef(true);
  useLayoutEffect(() => {
    if (atEnd.current) box.current?.scrollTo(0, box.current.scrollHeight);
  }, [text]);
  const pieces = useMemo(
    () => text.split(ERROR_LINE).map((piece, at) => (at % 2 ? <mark>{piece}</mark> : piece)),
    [text],
  );
  if (text === '') return <Empty title={complete ? 'This log is empty' : 'Nothing has been written yet'} />;
  return (
    <pre
      ref={box}
      class="log"
      tabIndex={0}
      aria-label="Log text"
      onScroll={({ currentTarget: { scrollHeight, scrollTop, clientHeight } }) => {
        atEnd.current = scrollHeight - scrollTop - clientHeight < 20;
      }}
    >
      {pieces}
    </pre>
  );
}

function describeLog({ text, source, complete }: Log): string {
  const cut = text.length >= SHOWN_LENGTH && `the last ${formatCount(SHOWN_LENGTH)} characters`;
  return [complete ? SOURCES[source] : 'following live', cut].filter(Boolean).join(' · ');
}

export function Logs({ runId, attempt }: { runId: string; attempt: ApiAttempt }): VNode {
  const asked = useAddress().query.get('stream');
  // A notebook's failed cell is in the session's log.
  const usual = attempt.notebookRunId && attempt.status === 'Failed' ? 'livy' : 'stdout';
  const stream = STREAMS.find((each) => each === asked) ?? usual;
  const which = { ...toAttemptQuery(attempt), stream };
  const query = useQuery<Log>(
    [runId, which],
    (previous) => followLog(runId, which, previous),
    ({ complete }) => (complete ? Infinity : FOLLOW_MS),
  );
  const download = useAction();
  const tools = (
    <>
      <SegmentedControl
        label="Stream"
        value={stream}
        options={STREAMS}
        onChange={(chosen) => setQuery({ stream: chosen })}
      />
      <button
        disabled={!query.data?.text}
        onClick={() => download.perform(() => downloadLog(runId, which, `${attempt.key}-${stream}`))}
      >
        Download
      </button>
    </>
  );
  const note = [`attempt ${attempt.number}`, query.data && describeLog(query.data)]
    .filter(Boolean)
    .join(' · ');
  return (
    <Card title="Log" note={note} tools={tools}>
      <ProblemNotice problem={download.problem} />
      {!query.data && query.problem?.status === 404 ? (
        <Empty title="No log">{query.problem.detail}</Empty>
      ) : (
        <Await query={query}>{(log) => <LogText log={log} />}</Await>
      )}
    </Card>
  );
}
