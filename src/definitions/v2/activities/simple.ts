/** The control activities that hold no others and name nothing else: Wait, Filter and Fail. */
import type { ActivityNode, FailActivity, FilterActivity, WaitActivity } from '../../../model/pipeline';
import { literal, type Template } from '../../../model/template';
import { DAY_MS, SECOND_MS } from '../../../model/time';
import type { Place } from '../../place';
import * as shapes from '../../shapes/activities';
import { flag, integer } from '../../shapes/fields';
import { read } from '../../shapes/read';
import { readTemplate } from '../../templates';
import { checkUnusedPolicy } from './policy';
import type { ActivityScope } from './scope';
import { isBlank, readItemsTemplate, readScalar } from './values';

/** As long as the longest Until. */
const waitSeconds = integer(0, (90 * DAY_MS) / SECOND_MS);

export function readWait(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): WaitActivity | undefined {
  const settings = place.at('typeProperties');
  read(settings, shapes.wait);
  checkUnusedPolicy(place);
  const seconds = readScalar(settings.at('waitTimeInSeconds'), rules, waitSeconds);
  return seconds && { kind: 'wait', ...node, seconds };
}

export function readFilter(
  place: Place,
  node: ActivityNode,
  scope: ActivityScope,
): FilterActivity | undefined {
  const settings = place.at('typeProperties');
  read(settings, shapes.filter);
  checkUnusedPolicy(place);
  const items = readItemsTemplate(settings.at('items'), scope.rules);
  const condition = readScalar(settings.at('condition'), scope.rulesAt('eachItem'), flag);
  return items && condition && { kind: 'filter', ...node, items, condition };
}

export function readFail(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): FailActivity | undefined {
  const settings = place.at('typeProperties');
  read(settings, shapes.fail);
  checkUnusedPolicy(place);
  const readPart = (part: Place): Template | undefined => {
    if (!isBlank(part)) return readTemplate(part, rules);
    part.warn(`${part.label} is missing, so the activity fails with a standard one. Add it.`);
    return literal('');
  };
  const [message, errorCode] = [readPart(settings.at('message')), readPart(settings.at('errorCode'))];
  return message && errorCode && { kind: 'fail', ...node, message, errorCode };
}
