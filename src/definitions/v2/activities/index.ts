import type { Activity, ActivityNode } from '../../../model/pipeline';
import type { Place } from '../../place';
import type { ActivityType } from '../../shapes/activities';
import { readIfCondition, readSwitch } from './branches';
import { readExecutePipeline } from './execute-pipeline';
import { readForEach, readUntil } from './loops';
import type { ActivityScope } from './scope';
import { readAppendVariable, readSetVariable } from './set-variable';
import { readFail, readFilter, readWait } from './simple';
import { readSparkActivity } from './spark';
import { readCopy, readDelete, readGetMetadata, readLookup, readValidation } from './storage';
import { readNotebookActivity, readSparkJobActivity } from './synapse';
import { readAzureFunctionActivity, readWebActivity, readWebHook } from './web';

/** Reports errors through `place`, and may then return undefined. */
type ActivityReader = (place: Place, node: ActivityNode, scope: ActivityScope) => Activity | undefined;

/** One row for each activity type that sparkslice runs, by Data Factory's name for it. */
export const READERS: Record<ActivityType, ActivityReader> = {
  HDInsightSpark: readSparkActivity,
  SparkJob: readSparkJobActivity,
  SynapseNotebook: readNotebookActivity,
  ForEach: readForEach,
  Until: readUntil,
  IfCondition: readIfCondition,
  Switch: readSwitch,
  Wait: readWait,
  SetVariable: readSetVariable,
  AppendVariable: readAppendVariable,
  Filter: readFilter,
  Fail: readFail,
  ExecutePipeline: readExecutePipeline,
  WebActivity: readWebActivity,
  WebHook: readWebHook,
  AzureFunctionActivity: readAzureFunctionActivity,
  GetMetadata: readGetMetadata,
  Lookup: readLookup,
  Validation: readValidation,
  Delete: readDelete,
  Copy: readCopy,
};
