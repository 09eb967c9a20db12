/** The v2 activities other than Spark. A field that may be an expression is left to its activity's reader. */
import * as z from 'zod';
import { foldCase } from '../objects';
import {
  choice,
  flag,
  integer,
  listOrExpression,
  mapOrExpression,
  raw,
  readSeparately,
  reference,
  secret,
  text,
  unchecked,
  userList,
  userMap,
} from './fields';
import * as storage from './storage';
import { notebookActivity, sparkJobActivity, workspaceReference } from './synapse';
import { activity, activityList, activityNode, activityPolicy } from './v2';

const DEFAULT_BATCH_COUNT = 20;
const MAX_BATCH_COUNT = 50;

/** The editor has written a whole policy on activities that never used it. */
export const controlPolicy = z.object({
  secureInput: flag.default(false),
  secureOutput: flag.default(false),
  timeout: unchecked,
  retry: unchecked,
  retryIntervalInSeconds: unchecked,
});

export const webPolicy = activityPolicy.extend({ secureOutput: flag.default(false) });

const condition = raw('an expression that gives true or false');

export const forEach = z.object({
  items: listOrExpression,
  isSequential: flag.default(false),
  batchCount: integer(1, MAX_BATCH_COUNT).default(DEFAULT_BATCH_COUNT),
  activities: activityList,
});

export const until = z.object({ expression: condition, timeout: unchecked, activities: activityList });

export const ifCondition = z.object({
  expression: condition,
  ifTrueActivities: activityList,
  ifFalseActivities: activityList,
});

export const switchCase = z.object({ value: unchecked, activities: activityList });

export const switchOn = z.object({
  on: unchecked,
  expression: unchecked,
  cases: readSeparately(z.array(switchCase)),
  defaultActivities: activityList,
});

export const wait = z.object({ waitTimeInSeconds: raw('a number of seconds, or an expression') });

export const appendVariable = z.object({ variableName: text("a variable's name"), value: unchecked });

export const setVariable = appendVariable.extend({ setSystemVariable: flag.default(false) });

export const returnEntry = z.object({ key: text('the name of the value'), value: unchecked });

export const returnValue = z.object({
  type: choice('String', 'Expression', 'Int', 'Float', 'Boolean', 'Null', 'Array', 'Object'),
  content: unchecked,
});

export const filter = z.object({ items: listOrExpression, condition });

export const fail = z.object({ message: unchecked, errorCode: unchecked });

export const executePipeline = z.object({
  pipeline: reference('a pipeline'),
  parameters: userMap.optional(),
  waitOnCompletion: flag.optional(),
});

export const webAuthentication = z.object({
  type: choice(
    'None',
    'Anonymous',
    'Basic',
    'ClientCertificate',
    'MSI',
    'SystemAssignedManagedIdentity',
    'UserAssignedManagedIdentity',
    'ServicePrincipal',
  ).optional(),
  username: unchecked,
  password: secret,
  pfx: secret,
  resource: unchecked,
  userTenant: unchecked,
  credential: reference('a credential').optional(),
});

export const webKeyVaultSecret = z.object({
  type: unchecked,
  store: reference('an AzureKeyVault linked service'),
  secretName: raw("the secret's name in the vault"),
  secretVersion: unchecked,
});

const request = { headers: mapOrExpression.optional(), body: unchecked };

const endpoint = {
  url: raw('the address to call, such as "https://example.com/api"'),
  ...request,
  authentication: readSeparately(webAuthentication),
  connectVia: unchecked,
};

export const web = z.object({
  method: choice('GET', 'POST', 'PUT', 'PATCH', 'DELETE'),
  ...endpoint,
  httpRequestTimeout: unchecked,
  turnOffAsync: flag.default(false),
  disableCertValidation: flag.default(false),
  datasets: userList.optional(),
  linkedServices: userList.optional(),
});

export const webHook = z.object({
  method: choice('POST').default('POST'),
  ...endpoint,
  timeout: unchecked,
  reportStatusOnCallBack: flag.default(false),
});

export const azureFunction = z.object({
  method: choice('GET', 'POST', 'PUT', 'DELETE', 'OPTIONS', 'HEAD', 'TRACE'),
  functionName: raw("the function's name, which follows /api/ in its address"),
  ...request,
});

function activityOf(settings: z.ZodObject, policy: z.ZodObject = controlPolicy): z.ZodObject {
  return z.object({
    ...activityNode.shape,
    description: unchecked,
    userProperties: unchecked,
    typeProperties: readSeparately(settings),
    policy: readSeparately(policy),
  });
}

/** By Data Factory's name for the type. */
export const ACTIVITY_SHAPES = {
  HDInsightSpark: activity,
  SparkJob: activityOf(sparkJobActivity, webPolicy).extend(workspaceReference),
  SynapseNotebook: activityOf(notebookActivity, webPolicy).extend(workspaceReference),
  ForEach: activityOf(forEach),
  Until: activityOf(until),
  IfCondition: activityOf(ifCondition),
  Switch: activityOf(switchOn),
  Wait: activityOf(wait),
  SetVariable: activityOf(setVariable),
  AppendVariable: activityOf(appendVariable),
  Filter: activityOf(filter),
  Fail: activityOf(fail),
  ExecutePipeline: activityOf(executePipeline),
  WebActivity: activityOf(web, webPolicy),
  WebHook: activityOf(webHook),
  AzureFunctionActivity: activityOf(azureFunction, webPolicy).extend({
    linkedServiceName: reference('an AzureFunction linked service').optional(),
  }),
  GetMetadata: activityOf(storage.getMetadata, webPolicy),
  Lookup: activityOf(storage.lookup, webPolicy),
  Validation: activityOf(storage.validation),
  Delete: activityOf(storage.deleteFiles, webPolicy),
  Copy: activityOf(storage.copy, webPolicy).extend({ inputs: userList, outputs: userList }),
};

export type ActivityType = keyof typeof ACTIVITY_SHAPES;

const TYPES = new Map(Object.keys(ACTIVITY_SHAPES).map((type) => [foldCase(type), type as ActivityType]));

/** Undefined for a type that sparkslice does not run. */
export function findActivityType(written: string): ActivityType | undefined {
  return TYPES.get(foldCase(written));
}
