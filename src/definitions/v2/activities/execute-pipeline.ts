import { toObject } from '../../../model/json';
import { sameName } from '../../../model/names';
import type { ActivityNode, ExecutePipelineActivity } from '../../../model/pipeline';
import type { Template } from '../../../model/template';
import type { Entity } from '../../entity';
import { didYouMean, quote } from '../../message-text';
import { getEntries, member } from '../../objects';
import type { Place } from '../../place';
import * as shapes from '../../shapes/activities';
import { read } from '../../shapes/read';
import { readTemplate, type TemplateRules } from '../../templates';
import { readControlPolicy } from './policy';
import type { ActivityScope } from './scope';

export function readExecutePipeline(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): ExecutePipelineActivity | undefined {
  const settings = place.at('typeProperties');
  const fields = read(settings, shapes.executePipeline);
  const { secureInput } = readControlPolicy(place);
  const reference = settings.at('pipeline');
  const child = fields && reference.resolve('pipeline', fields.pipeline);
  if (!fields || !child) return undefined;
  if (child.dialect === 'v1') {
    return reference.error(
      `"pipeline" names "${child.name}", a v1 pipeline, which its datasets schedule. Write that pipeline for v2.`,
    );
  }
  if (fields.waitOnCompletion === undefined) {
    settings
      .at('waitOnCompletion')
      .warn(
        `"waitOnCompletion" is missing, so the activity succeeds as soon as "${child.name}" has started. Set it to true or false.`,
      );
  }
  return {
    kind: 'executePipeline',
    ...node,
    pipeline: child.name,
    parameters: readArguments(settings.at('parameters'), child, rules),
    waitOnCompletion: fields.waitOnCompletion ?? false,
    secureInput,
  };
}

/** As in Data Factory, the values are not converted to the types that the child declares. */
function readArguments(map: Place, child: Entity, rules: TemplateRules): Record<string, Template> {
  const declared = getEntries(child.value, 'properties', 'parameters');
  const given = map.entries().filter(([, place]) => place.exists);
  for (const [name, declaration] of declared) {
    if (
      member(declaration, 'defaultValue') !== undefined ||
      given.some(([key]) => sameName(key, name.trim()))
    )
      continue;
    map.warn(
      `Pipeline "${child.name}" gets null for its parameter "${name}", which has no default. Add it under "parameters" here.`,
    );
  }
  const names = declared.map(([name]) => name.trim());
  const entries = given.flatMap(([key, place]): [string, Template][] => {
    const name = names.find((each) => sameName(each, key));
    if (name === undefined) {
      place.warn(
        `Pipeline "${child.name}" has no parameter ${quote(key)}, so it is ignored.${didYouMean(key, names) || ' Remove it.'}`,
      );
      return [];
    }
    const template = readTemplate(place, rules);
    return template ? [[name, template]] : [];
  });
  return toObject(entries);
}
