/** The activities that make an HTTP call. */
import type { Json } from '../../../model/json';
import type {
  ActivityNode,
  AzureFunctionActivity,
  WebActivity,
  WebHookActivity,
} from '../../../model/pipeline';
import type { Template } from '../../../model/template';
import { MINUTE_MS } from '../../../model/time';
import { MAX_CALLBACK_WAIT_MS } from '../../../pipelines/web-request';
import { quote } from '../../message-text';
import { isObject, member, parseArrayOrObject } from '../../objects';
import type { Place } from '../../place';
import { readServiceRef, referencedName, warnOfRuntime } from '../../services/references';
import * as shapes from '../../shapes/activities';
import { read } from '../../shapes/read';
import { checkMarkers, readTemplate, type TemplateRules } from '../../templates';
import { ONE_ATTEMPT, readControlPolicy, readWebPolicy } from './policy';
import type { ActivityScope } from './scope';
import { isBlank, readText, readTimespan } from './values';
import { readAuthentication } from './web-authentication';
import { readBody, readHeaders, readUrl } from './web-request';

const MAX_REQUEST_MINUTES = 10;
/** The call is made inside one function execution, which must end before the host's time limit. */
const LONGEST_WAIT_MINUTES = 7;

export function readWebActivity(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): WebActivity | undefined {
  const settings = place.at('typeProperties');
  const fields = read(settings, shapes.web);
  const policy = readWebPolicy(place, rules);
  const { url, ...endpoint } = readEndpoint(settings, rules);
  const attachments = readAttachments(settings);
  const body = readBody(settings.at('body'), fields?.method, rules);
  const requestTimeout = readRequestTimeout(settings.at('httpRequestTimeout'), rules);
  if (!fields || !policy || !url) return undefined;
  const { method, turnOffAsync, disableCertValidation } = fields;
  return {
    kind: 'web',
    ...node,
    method,
    url,
    ...endpoint,
    body,
    policy,
    requestTimeout,
    turnOffAsync,
    disableCertValidation,
    attachments,
  };
}

export function readWebHook(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): WebHookActivity | undefined {
  const settings = place.at('typeProperties');
  const fields = read(settings, shapes.webHook);
  const policy = { retry: ONE_ATTEMPT, ...readControlPolicy(place) };
  const { url, ...endpoint } = readEndpoint(settings, rules);
  const body = readHookBody(settings.at('body'), rules);
  const callbackTimeout = readTimespan(settings.at('timeout'), rules, MAX_CALLBACK_WAIT_MS)?.template;
  if (!fields || !url) return undefined;
  const { method, reportStatusOnCallBack } = fields;
  return {
    kind: 'webHook',
    ...node,
    method,
    url,
    ...endpoint,
    body,
    policy,
    callbackTimeout,
    reportStatusOnCallBack,
  };
}

export function readAzureFunctionActivity(
  place: Place,
  node: ActivityNode,
  { rules }: ActivityScope,
): AzureFunctionActivity | undefined {
  const settings = place.at('typeProperties');
  const method = read(settings, shapes.azureFunction)?.method;
  const policy = readWebPolicy(place, rules);
  const service = readServiceRef(place.at('linkedServiceName'), 'azureFunction', rules);
  const functionName = readText(settings.at('functionName'), rules);
  const headers = readHeaders(settings.at('headers'), rules);
  const body = readBody(settings.at('body'), method, rules);
  if (!method || !policy || !service || !functionName) return undefined;
  return { kind: 'azureFunction', ...node, method, service, functionName, headers, body, policy };
}

function readEndpoint(
  settings: Place,
  rules: TemplateRules,
): Partial<Pick<WebActivity, 'url' | 'headers' | 'authentication'>> {
  warnOfRuntime(settings.at('connectVia'));
  return {
    url: readUrl(settings.at('url'), rules),
    headers: readHeaders(settings.at('headers'), rules),
    authentication: readAuthentication(settings.at('authentication'), rules),
  };
}

function readRequestTimeout(place: Place, rules: TemplateRules): Template | undefined {
  const { template, ms = 0 } = readTimespan(place, rules, MAX_REQUEST_MINUTES * MINUTE_MS) ?? {};
  if (ms > LONGEST_WAIT_MINUTES * MINUTE_MS) {
    place.warn(
      `${place.label} is over ${LONGEST_WAIT_MINUTES} minutes, which is the longest that sparkslice waits for one response. Shorten it, or have the service answer 202 with a Location.`,
    );
  }
  return template;
}

/** It may be left out, since `callBackUri` is always sent. */
function readHookBody(place: Place, rules: TemplateRules): Template | undefined {
  const template = isBlank(place) ? undefined : readTemplate(place, rules);
  if (template?.kind !== 'literal') return template;
  const { value } = template;
  const parsed = typeof value === 'string' ? parseArrayOrObject(place.context.secrets.expand(value)) : value;
  return isObject(parsed)
    ? template
    : place.error('"body" must be a JSON object, since "callBackUri" is added to it. Write it as {...}.');
}

/** They are only sent, so the pipeline does not depend on their being usable here. */
function readAttachments(settings: Place): WebActivity['attachments'] {
  const { entityIndex } = settings.context;
  const readAll = (key: string, kind: 'dataset' | 'linked service'): Json[] =>
    settings
      .at(key)
      .items()
      .flatMap((place) => {
        const name = referencedName(place);
        if (name === undefined)
          return place.error(`${place.label} names no ${kind}. Write it as {"referenceName": "..."}.`) ?? [];
        const entity =
          (kind === 'dataset' && entityIndex.find('v2 dataset', name)) || entityIndex.find(kind, name);
        if (!entity) return place.error(place.describeMissing(kind, name)) ?? [];
        if (!isBlank(place.at('parameters'))) {
          place
            .at('parameters')
            .warn(
              `"parameters" is ignored: ${quote(entity.name)} is sent as it is written. Put the values in "body".`,
            );
        }
        const properties = member(entity.value, 'properties') ?? {};
        checkMarkers(place, JSON.stringify(properties));
        return [{ name: entity.name, properties }];
      });
  const [datasets, linkedServices] = [
    readAll('datasets', 'dataset'),
    readAll('linkedServices', 'linked service'),
  ];
  return datasets.length + linkedServices.length > 0 ? { datasets, linkedServices } : undefined;
}
