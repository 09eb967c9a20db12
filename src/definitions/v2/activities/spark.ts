import type { ActivityNode, SparkActivity } from '../../../model/pipeline';
import type { Place } from '../../place';
import { readSparkJob } from '../../spark-job';
import { readPolicy } from './policy';
import type { ActivityScope } from './scope';

export function readSparkActivity(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): SparkActivity | undefined {
  const definition = readSparkJob(place, rules);
  const policy = readPolicy(place, rules);
  return definition && policy && { kind: 'spark', ...node, job: { ...definition, ...policy } };
}
