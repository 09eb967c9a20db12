/** What a factory keeps of a workspace: only what its activities may use. */
import type { SynapseService } from '../../model/linked-service';
import { nameKey } from '../../model/names';
import { flattenActivities, type Pipeline, type SynapseActivity } from '../../model/pipeline';
import { OWN_WORKSPACE, type SynapseArtifacts } from '../../model/synapse';
import { literal, type Template } from '../../model/template';
import { TEXT } from '../../pipelines/synapse-settings';

function listSynapseActivities(pipelines: Pipeline[]): SynapseActivity[] {
  return pipelines
    .flatMap(({ activities }) => flattenActivities(activities))
    .filter((activity) => activity.kind === 'synapseJob' || activity.kind === 'synapseNotebook');
}

/** The linked service of the activities that name none, if there are any. */
export function listOwnWorkspace(pipelines: Pipeline[]): SynapseService[] {
  return listSynapseActivities(pipelines).some(({ workspace }) => workspace.name === OWN_WORKSPACE)
    ? [{ kind: 'synapse', name: OWN_WORKSPACE, url: '', auth: { kind: 'managedIdentity' } }]
    : [];
}

/** An expression may name any. */
function selectNamed<T extends { name: string }>(all: T[], names: (Template | undefined)[]): T[] {
  if (names.some((name) => name && name.kind !== 'literal')) return all;
  const keys = new Set(
    names.map((name) => name?.kind === 'literal' && nameKey(TEXT.convert(name.value) ?? '')),
  );
  return all.filter(({ name }) => keys.has(nameKey(name)));
}

export function selectUsedArtifacts(
  pipelines: Pipeline[],
  all: SynapseArtifacts,
): SynapseArtifacts | undefined {
  const activities = listSynapseActivities(pipelines.filter(({ notRunnable }) => !notRunnable));
  if (activities.length === 0) return undefined;
  const namesOf = (kind: SynapseActivity['kind']): Template[] =>
    activities.filter((each) => each.kind === kind).map(({ artifact }) => artifact);
  const jobDefinitions = selectNamed(all.jobDefinitions, namesOf('synapseJob'));
  const notebooks = selectNamed(all.notebooks, namesOf('synapseNotebook'));
  const namedByArtifacts = (key: 'pool' | 'configuration'): Template[] =>
    [...jobDefinitions, ...notebooks].map((artifact) => literal(artifact[key] ?? null));
  const configurations = activities.map(({ configuration }) =>
    typeof configuration === 'object' && 'name' in configuration ? configuration.name : undefined,
  );
  return {
    jobDefinitions,
    notebooks,
    configurations: selectNamed(all.configurations, [
      ...configurations,
      ...namedByArtifacts('configuration'),
    ]),
    pools: selectNamed(all.pools, [...activities.map(({ pool }) => pool), ...namedByArtifacts('pool')]),
  };
}
