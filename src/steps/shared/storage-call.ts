/** What the steps of the storage activities share. */
import { formatDuration } from '../../expressions';
import type { Json } from '../../model/json';
import type { StorageActivity } from '../../model/pipeline';
import type { Attempt } from '../../model/run';
import type { Origin, StoredValue } from '../../model/run-value';
import type { Ending } from '../../pipelines/attempts';
import { toRunValue } from '../../pipelines/run-values';
import type { Timing } from '../../pipelines/timing';
import { MASK } from '../../secrets/masker';
import type { OpenDataset } from '../../services/storage/open-dataset';
import type { StepContext } from './step-context';

export interface OpenCall {
  activity: StorageActivity;
  source: OpenDataset;
  sink?: OpenDataset;
}

export type AttemptChange = (attempt: Attempt, timing: Timing) => Attempt;

export function saveOutput(
  { data, secrets }: StepContext,
  { policy }: StorageActivity,
  output: Json,
  origin: Origin,
): StoredValue {
  return data.save(toRunValue(output, policy.secureOutput ? MASK : output, secrets.masker, origin));
}

export function timedOutEnding({ claim, expiresAt }: Attempt, detail: string): Ending {
  const message = `It did not finish within its timeout of ${formatDuration(expiresAt! - claim!.at)}. ${detail}`;
  return { status: 'Failed', error: { code: 'TimedOut', message: message.trim() } };
}
