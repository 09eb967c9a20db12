/** A form that edits the file's text directly. It has no state of its own, so the two cannot disagree. */
import type { Node } from 'jsonc-parser';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { SourceFile } from '../../model/factory';
import { setQuery, useAddress } from '../core/router';
import { Empty } from '../ui/feedback';
import { Field, Select, TextInput } from '../ui/fields';
import { CLUSTER_TYPE, namesOfType } from './entities';
import {
  findObjects,
  unwrapValue,
  getKey,
  getMember,
  replaceNode,
  getText,
  tryParseTree,
} from './json-edits';
import { addEntry, hasComments, removeEntry } from './json-entries';

const DEBUG_LEVELS = ['None', 'Failure', 'Always'];

interface Editing {
  text: string;
  onChange: (text: string) => void;
}

/** The job's properties: where they are, and how to add one even if `typeProperties` is missing. */
interface JobEditor extends Editing {
  get: (key: string) => Node | undefined;
  put: (key: string, value: unknown) => void;
}

export const hasSparkActivity = (text: string): boolean => /HDInsightSpark/i.test(text);

function createJobEditor(activity: Node, { text, onChange }: Editing): JobEditor {
  const nested = getMember(activity, 'typeProperties');
  const holder = nested ?? (getMember(activity, 'rootPath') && activity);
  const put = (key: string, value: unknown): void => {
    const existing = getMember(holder, key);
    if (existing) onChange(replaceNode(text, existing, value));
    else if (holder?.type === 'object') onChange(addEntry(text, holder, value, key));
    else if (nested) onChange(replaceNode(text, nested, { [key]: value }));
    else onChange(addEntry(text, activity, { [key]: value }, 'typeProperties'));
  };
  return { text, onChange, get: (key) => getMember(holder, key), put };
}

function NodeInput({ node, label, text, onChange }: Editing & { node: Node; label: string }): VNode {
  const inner = unwrapValue(node)!;
  const written = text.slice(inner.offset, inner.offset + inner.length);
  // A text box can hold neither a nested value, such as a Key Vault reference, nor a line break.
  if (inner.children || /[\r\n]/.test(getText(inner)))
    return <input aria-label={label} readOnly title="Edit this one as JSON" value={written} />;
  return (
    <TextInput
      label={label}
      value={inner.type === 'number' ? written : getText(inner)}
      onChange={(value) => onChange(replaceNode(text, inner, value))}
    />
  );
}

function RemoveButton({ node, label, text, onChange }: Editing & { node: Node; label: string }): VNode {
  return (
    <button class="plain" aria-label={`Remove ${label}`} onClick={() => onChange(removeEntry(text, node))}>
      Remove
    </button>
  );
}

/** Moves the focus to the row that it has added above itself. */
function AddButton({
  label,
  disabled,
  onAdd,
}: {
  label: string;
  disabled?: boolean;
  onAdd: () => void;
}): VNode {
  const pressed = useRef<HTMLElement>(undefined);
  useLayoutEffect(() => {
    pressed.current?.previousElementSibling?.querySelector('input')?.focus();
    pressed.current = undefined;
  });
  const add = ({ currentTarget }: { currentTarget: HTMLElement }): void => {
    pressed.current = currentTarget;
    onAdd();
  };
  return (
    <button disabled={disabled} onClick={add}>
      {label}
    </button>
  );
}

function Property(props: {
  job: JobEditor;
  name: string;
  label: string;
  hint: string;
  optional?: boolean;
}): VNode {
  const { job, name, optional } = props;
  const node = job.get(name);
  const change = (value: string): void => {
    // A cleared property that has comments stays as an empty one, so that they are there for its next value.
    if (!node) job.put(name, value);
    else
      job.onChange(
        value === '' && optional && !hasComments(job.text, node)
          ? removeEntry(job.text, node)
          : replaceNode(job.text, unwrapValue(node)!, value),
      );
  };
  return (
    <Field label={props.label} hint={props.hint}>
      <TextInput value={getText(node)} onChange={change} />
    </Field>
  );
}

function Arguments({ job }: { job: JobEditor }): VNode {
  const list = job.get('arguments');
  const items = list?.type === 'array' ? (list.children ?? []) : [];
  const add = (): void =>
    list?.type === 'array' ? job.onChange(addEntry(job.text, list, '')) : job.put('arguments', ['']);
  return (
    <fieldset>
      <legend>Arguments</legend>
      {items.map((node, at) => (
        <div key={at} class="row">
          <NodeInput {...job} node={node} label={`Argument ${at + 1}`} />
          <RemoveButton {...job} node={node} label={`argument ${at + 1}`} />
        </div>
      ))}
      <AddButton label="Add an argument" onAdd={add} />
    </fieldset>
  );
}

function Configuration({ job }: { job: JobEditor }): VNode {
  const config = job.get('sparkConfig');
  const settings = config?.type === 'object' ? (config.children ?? []) : [];
  const add = (): void =>
    config?.type === 'object'
      ? job.onChange(addEntry(job.text, config, '', ''))
      : job.put('sparkConfig', { '': '' });
  return (
    <fieldset>
      <legend>Spark configuration</legend>
      {settings.map((setting, at) => (
        <div key={at} class="row">
          <NodeInput {...job} node={setting.children![0]!} label={`Setting ${at + 1}`} />
          <NodeInput {...job} node={setting.children![1]!} label={`Value of setting ${at + 1}`} />
          <RemoveButton {...job} node={setting} label={`setting ${at + 1}`} />
        </div>
      ))}
      <AddButton
        label="Add a setting"
        disabled={settings.some((setting) => getKey(setting) === '')}
        onAdd={add}
      />
    </fieldset>
  );
}

function ClusterField({
  activity,
  files,
  text,
  onChange,
}: Editing & { activity: Node; files: SourceFile[] }): VNode {
  const node = unwrapValue(getMember(activity, 'linkedServiceName'));
  const names = new Set([getText(node), ...namesOfType(files, CLUSTER_TYPE)]);
  // Only a v1 activity has outputs, and only v2 wraps a reference.
  const reference = (name: string): unknown =>
    getMember(activity, 'outputs') ? name : { referenceName: name, type: 'LinkedServiceReference' };
  const choose = (name: string): void =>
    onChange(
      node ? replaceNode(text, node, name) : addEntry(text, activity, reference(name), 'linkedServiceName'),
    );
  return (
    <Field label="Cluster" hint="An HDInsight linked service.">
      <Select value={getText(node)} options={[...names]} onChange={choose} />
    </Field>
  );
}

function DebugField({ job }: { job: JobEditor }): VNode {
  const given = getText(job.get('getDebugInfo')) || 'None';
  const level = DEBUG_LEVELS.find((each) => each.toLowerCase() === given.toLowerCase()) ?? given;
  const options = [...new Set([...DEBUG_LEVELS, level])];
  return (
    <Field label="Debug level" hint="When the logs are copied to the job’s storage.">
      <Select value={level} options={options} onChange={(chosen) => job.put('getDebugInfo', chosen)} />
    </Field>
  );
}

/** The pipelines of an ARM template may repeat a name. */
function labelActivities(activities: Node[]): string[] {
  const names = activities.map((each) => getText(getMember(each, 'name')));
  return names.map((name, at) => (names.indexOf(name) === at ? name : `${name} (${at + 1})`));
}

export function SparkForm({ files, ...editing }: Editing & { files: SourceFile[] }): VNode {
  const { query } = useAddress();
  const activities = findObjects(tryParseTree(editing.text), (object) =>
    /^HDInsightSpark$/i.test(getText(getMember(object, 'type'))),
  );
  const names = labelActivities(activities);
  const chosen = Math.max(names.indexOf(query.get('activity') ?? ''), 0);
  const activity = activities[chosen];
  if (!activity)
    return (
      <Empty title="The form needs a Spark activity in valid JSON">Fix the text under JSON first.</Empty>
    );
  const job = createJobEditor(activity, editing);
  return (
    <div class="body spark-form">
      <Field label="Activity">
        <Select value={names[chosen]!} options={names} onChange={(name) => setQuery({ activity: name })} />
      </Field>
      <ClusterField {...editing} activity={activity} files={files} />
      <Property job={job} name="rootPath" label="Job folder" hint="The container, then the folder." />
      <Property job={job} name="entryFilePath" label="Script or jar" hint="Below the job folder." />
      <Property job={job} name="className" label="Main class" hint="For a jar." optional />
      <Property job={job} name="proxyUser" label="Proxy user" hint="Whom the job runs as." optional />
      <DebugField job={job} />
      <Arguments job={job} />
      <Configuration job={job} />
    </div>
  );
}
