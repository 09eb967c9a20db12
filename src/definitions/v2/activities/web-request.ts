/** The address, headers and body of an HTTP call. */
import { literal, type Template } from '../../../model/template';
import type { WebMethod } from '../../../model/web';
import { getText, isObject, parseArrayOrObject } from '../../objects';
import type { Place } from '../../place';
import { findPlaceholder } from '../../placeholders';
import { findMarkerIds } from '../../secrets/registry';
import { unwrapValue } from '../../shapes/read';
import { readTemplate, type TemplateRules } from '../../templates';
import { isBlank, readText, toObjectTemplate } from './values';

const NEED_BODY: WebMethod[] = ['POST', 'PUT', 'PATCH'];
const TAKE_NO_BODY: WebMethod[] = ['GET', 'HEAD', 'TRACE'];

/** A wrong address is never quoted, since it may hold a token. */
export function readUrl(place: Place, rules: TemplateRules): Template | undefined {
  const template = readText(place, rules);
  const written = template?.kind === 'literal' ? getText(template.value) : undefined;
  if (written === undefined || findPlaceholder(written)) return template;
  const url = place.context.secrets.expand(written).trim();
  // A marker without its secret has been reported already.
  if (findMarkerIds(url).length > 0 || (/^https?:\/\/[^\s/]/i.test(url) && URL.canParse(url)))
    return template;
  return place.error(
    `${place.label} is not an http or https address. Write it like https://example.com/api.`,
  );
}

/** The template gives an object. Older files have the object as JSON text. */
export function readHeaders(place: Place, rules: TemplateRules): Template | undefined {
  if (isBlank(place)) return undefined;
  const parsed = parseArrayOrObject(getText(unwrapValue(place.value)) ?? '');
  const map = parsed === undefined ? place : place.withValue(parsed);
  if (isObject(map.value) && unwrapValue(map.value) === map.value) {
    // Each is read by itself, since it may be a SecureString.
    const given = map.entries().filter(([, header]) => header.exists);
    return toObjectTemplate(
      given.map(([name, header]) => [name, readTemplate(header, rules) ?? literal('')]),
    );
  }
  const template = readTemplate(map, rules);
  if (!template || template.kind === 'at' || template.kind === 'object') return template;
  return template.kind === 'literal' && isObject(template.value)
    ? template
    : place.error(`${place.label} must be an object, such as {"Content-Type": "application/json"}.`);
}

export function readBody(
  place: Place,
  method: WebMethod | undefined,
  rules: TemplateRules,
): Template | undefined {
  if (method && TAKE_NO_BODY.includes(method)) {
    if (!isBlank(place))
      place.warn(`"body" is ignored: a ${method} request has none. Remove it, or change "method".`);
    return undefined;
  }
  if ((unwrapValue(place.value) ?? '') !== '') return readTemplate(place, rules);
  if (method && NEED_BODY.includes(method))
    place.warn(`"body" is missing, so the ${method} request is sent without one. Add it, such as {}.`);
  return undefined;
}
