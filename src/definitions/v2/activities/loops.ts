import type { ActivityNode, ForEachActivity, UntilActivity } from '../../../model/pipeline';
import { DAY_MS } from '../../../model/time';
import type { Place } from '../../place';
import * as shapes from '../../shapes/activities';
import { flag } from '../../shapes/fields';
import { read } from '../../shapes/read';
import { checkUnusedPolicy } from './policy';
import type { ActivityScope } from './scope';
import { readItemsTemplate, readScalar, readTimespan } from './values';

const MAX_UNTIL_MS = 90 * DAY_MS;

export function readForEach(
  place: Place,
  node: ActivityNode,
  scope: ActivityScope,
): ForEachActivity | undefined {
  const settings = place.at('typeProperties');
  const fields = read(settings, shapes.forEach);
  checkUnusedPolicy(place);
  const items = readItemsTemplate(settings.at('items'), scope.rules);
  const activities = scope.readList(settings.at('activities'));
  if (!fields || !items) return undefined;
  return {
    kind: 'forEach',
    ...node,
    items,
    batchCount: fields.isSequential ? 1 : fields.batchCount,
    activities,
  };
}

export function readUntil(place: Place, node: ActivityNode, scope: ActivityScope): UntilActivity | undefined {
  const settings = place.at('typeProperties');
  read(settings, shapes.until);
  checkUnusedPolicy(place);
  const expression = readScalar(settings.at('expression'), scope.rulesAt('afterPass'), flag);
  const timeout = readTimespan(settings.at('timeout'), scope.rules, MAX_UNTIL_MS)?.template;
  const activities = scope.readList(settings.at('activities'));
  return expression && { kind: 'until', ...node, expression, timeout, activities };
}
