import type { Json } from './json';
import type { LinkedServiceRef } from './linked-service';
import type { DatasetUse } from './storage-activity';
import type { Template } from './template';
import type { WebAuthentication, WebMethod } from './web';

export type DependencyCondition = 'Succeeded' | 'Failed' | 'Skipped' | 'Completed';
export type DebugInfo = 'None' | 'Always' | 'Failure';

/** At most `attemptsPerRound × rounds` attempts. */
export interface RetryPolicy {
  attemptsPerRound: number;
  intervalMs: number;
  rounds: number;
  roundIntervalMs: number;
  retryUnknownOutcome: boolean;
}

/** The `policy` of an activity that has attempts. */
export interface ActivityPolicy {
  retry: RetryPolicy;
  /** For each attempt; absent means unlimited. */
  timeoutMs?: number;
  /** Evaluated as an attempt begins. Each takes the place of its part of `retry` or `timeoutMs`. */
  policyExpressions?: Partial<Record<'timeout' | 'retry' | 'retryIntervalInSeconds', Template>>;
  /** Keeps what it sends, such as a job's arguments and configuration, out of run records. */
  secureInput: boolean;
}

export interface SparkJob extends ActivityPolicy {
  cluster: LinkedServiceRef;
  /** Holds the job folder. The reader has already applied the default, the cluster's own storage. */
  storage: LinkedServiceRef;
  rootPath: Template;
  entryFilePath: Template;
  className?: Template;
  proxyUser?: Template;
  arguments: Template[];
  sparkConfig: Record<string, Template>;
  debugInfo: DebugInfo;
}

export type JobPolicy = Pick<ActivityPolicy, 'retry' | 'timeoutMs'>;

export interface ActivityNode {
  /** Unique in its pipeline, inner activities included. */
  name: string;
  /** All entries must hold, each by any one of its conditions. It names only activities of the same list. */
  dependsOn: { activity: string; conditions: DependencyCondition[] }[];
}

export interface SparkActivity extends ActivityNode {
  kind: 'spark';
  job: SparkJob;
}

export interface InactiveActivity extends ActivityNode {
  kind: 'inactive';
  markAs: 'Succeeded' | 'Failed' | 'Skipped';
  /** Its type in the definition. Releases up to 0.1.1 did not store it. */
  type?: string;
}

/** No loop holds another at any depth, so one iteration number identifies an inner activity's run. */
export interface ForEachActivity extends ActivityNode {
  kind: 'forEach';
  items: Template;
  /** The most iterations at once: 1 where it is sequential. */
  batchCount: number;
  activities: Activity[];
}

export interface UntilActivity extends ActivityNode {
  kind: 'until';
  expression: Template;
  /** Gives a timespan. Absent means 7 days. */
  timeout?: Template;
  activities: Activity[];
}

export interface IfConditionActivity extends ActivityNode {
  kind: 'ifCondition';
  expression: Template;
  ifTrueActivities: Activity[];
  ifFalseActivities: Activity[];
}

export interface SwitchActivity extends ActivityNode {
  kind: 'switch';
  on: Template;
  cases: { value: string; activities: Activity[] }[];
  defaultActivities: Activity[];
}

export interface WaitActivity extends ActivityNode {
  kind: 'wait';
  seconds: Template;
}

export interface SetVariableActivity extends ActivityNode {
  kind: 'setVariable';
  variable: string;
  variableType: ParameterType;
  value: Template;
  /** `secureInput` or `secureOutput`. */
  isSecure: boolean;
}

/** A SetVariable of `pipelineReturnValue`. */
export interface SetReturnValueActivity extends ActivityNode {
  kind: 'setReturnValue';
  /** Gives an object. */
  value: Template;
  isSecure: boolean;
}

export interface AppendVariableActivity extends ActivityNode {
  kind: 'appendVariable';
  variable: string;
  value: Template;
}

export interface FilterActivity extends ActivityNode {
  kind: 'filter';
  items: Template;
  condition: Template;
}

export interface FailActivity extends ActivityNode {
  kind: 'fail';
  message: Template;
  errorCode: Template;
}

export interface ExecutePipelineActivity extends ActivityNode {
  kind: 'executePipeline';
  pipeline: string;
  /** Only those that the child declares, spelled as it does. */
  parameters: Record<string, Template>;
  waitOnCompletion: boolean;
  secureInput: boolean;
}

interface WebCall extends ActivityNode {
  method: WebMethod;
  /** Gives an object. */
  headers?: Template;
  body?: Template;
  policy: ActivityPolicy & { secureOutput: boolean };
}

export interface WebActivity extends WebCall {
  kind: 'web';
  url: Template;
  authentication?: WebAuthentication;
  /** Gives a timespan, which limits one response. Absent means a minute. */
  requestTimeout?: Template;
  turnOffAsync: boolean;
  disableCertValidation: boolean;
  /** The definitions that are added to the body, as they are written. */
  attachments?: { datasets: Json[]; linkedServices: Json[] };
}

export interface WebHookActivity extends WebCall {
  kind: 'webHook';
  url: Template;
  authentication?: WebAuthentication;
  /** Gives a timespan. Absent means ten minutes. */
  callbackTimeout?: Template;
  reportStatusOnCallBack: boolean;
}

export interface AzureFunctionActivity extends WebCall {
  kind: 'azureFunction';
  service: LinkedServiceRef;
  /** What follows `/api/`. It may have a route and a query. */
  functionName: Template;
}

export type WebCallActivity = WebActivity | WebHookActivity | AzureFunctionActivity;

/** What is absent, or gives null or empty text, keeps the artifact's value. */
interface SynapseOverrides extends ActivityNode {
  workspace: LinkedServiceRef;
  /** The name of the job definition or the notebook. */
  artifact: Template;
  pool?: Template;
  driverSize?: Template;
  executorSize?: Template;
  numExecutors?: Template;
  conf?: Template;
  /** By `configurationType`: the name of a Spark configuration, settings of the activity's own, or none at all. */
  configuration?: { name: Template } | { sparkConfig: Template } | 'default';
  policy: ActivityPolicy & { secureOutput: boolean };
}

export interface SynapseJobActivity extends SynapseOverrides {
  kind: 'synapseJob';
  file?: Template;
  className?: Template;
  args?: Template;
  pyFiles?: Template;
  /** Jars and other files together. */
  files?: Template;
  scanFolder?: Template;
}

export interface SynapseNotebookActivity extends SynapseOverrides {
  kind: 'synapseNotebook';
  parameters: Record<string, { type?: 'string' | 'int' | 'float' | 'bool'; value: Template }>;
}

export type SynapseActivity = SynapseJobActivity | SynapseNotebookActivity;

interface DatasetActivity extends ActivityNode {
  dataset: DatasetUse;
  policy: ActivityPolicy & { secureOutput: boolean };
}

/** A Copy's `dataset` is its source. */
export type StorageActivity = DatasetActivity &
  (
    | { kind: 'getMetadata' }
    | { kind: 'lookup' }
    | { kind: 'validation' }
    | { kind: 'delete' }
    | { kind: 'copy'; sink: DatasetUse }
  );

export type Activity =
  | SparkActivity
  | SynapseActivity
  | InactiveActivity
  | ForEachActivity
  | UntilActivity
  | IfConditionActivity
  | SwitchActivity
  | WaitActivity
  | SetVariableActivity
  | SetReturnValueActivity
  | AppendVariableActivity
  | FilterActivity
  | FailActivity
  | ExecutePipelineActivity
  | WebCallActivity
  | StorageActivity;

/** A loop's one list of inner activities, or one list for each branch. The default branch is the last. */
export function getInnerLists(activity: Activity): Activity[][] {
  switch (activity.kind) {
    case 'forEach':
    case 'until':
      return [activity.activities];
    case 'ifCondition':
      return [activity.ifTrueActivities, activity.ifFalseActivities];
    case 'switch':
      return [...activity.cases.map(({ activities }) => activities), activity.defaultActivities];
    default:
      return [];
  }
}

/** Each activity, followed by those inside it. */
export function flattenActivities(activities: Activity[]): Activity[] {
  return activities.flatMap((activity) => [activity, ...flattenActivities(getInnerLists(activity).flat())]);
}

export type ParameterType = 'String' | 'Int' | 'Float' | 'Bool' | 'Array' | 'Object' | 'SecureString';

export interface Parameter {
  name: string;
  type: ParameterType;
  defaultValue?: Json;
}

export interface Pipeline {
  name: string;
  description?: string;
  activities: Activity[];
  parameters: Parameter[];
  variables: Record<string, Json>;
  /** The variables whose default holds an expression. In `variables` each has its type's empty value. */
  computedVariables?: { name: string; type: ParameterType; value: Template }[];
  /** Runs at once; absent means unlimited. */
  concurrency?: number;
  paused: boolean;
  /** Its activities are written in terms of a slice, so a manual run has to name one. */
  needsWindow: boolean;
  /** The schedules that its activities write, whether or not it has an active period. */
  outputs?: string[];
  /** One sentence on why it cannot run, such as an activity of another type. */
  notRunnable?: string;
}
