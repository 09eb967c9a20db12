import { sameName } from '../model/names';
import { type ActivityOutline, labelBranches } from '../model/outline';
import type { Pipeline } from '../model/pipeline';
import type { Run } from '../model/run';
import { getRules, getTypeName } from './activity-kinds';
import { indexActivities } from './pipeline-index';

/** Every activity that the run may reach, each followed by those inside it. */
export function outlineRun({ activity: only }: Run, pipeline: Pipeline): ActivityOutline[] {
  return [...indexActivities(pipeline).values()]
    .filter(({ activity }) => sameName(activity.name, only ?? activity.name))
    .map(({ activity, container }) => ({
      name: activity.name,
      type: getTypeName(activity),
      // A run of one activity does not wait for the others.
      dependsOn: only === undefined ? activity.dependsOn : [],
      container: container ? { name: container.position.activity.name, branch: container.branch } : null,
      ...labelBranches(
        getRules(activity).type,
        activity.kind === 'switch' ? activity.cases.map(({ value }) => value) : [],
      ),
      isInactive: activity.kind === 'inactive',
      childPipeline: activity.kind === 'executePipeline' ? activity.pipeline : undefined,
    }));
}
