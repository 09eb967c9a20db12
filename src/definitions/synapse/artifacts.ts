/** Reads a workspace's job definitions, notebooks, Spark configurations and pools. A draft is no error here. */
import type { z } from 'zod';
import { isArrayOrObject, toObject } from '../../model/json';
import { toParameterText } from '../../model/parameter-value';
import type {
  Notebook,
  SessionSettings,
  SparkJobDefinition,
  SparkPool,
  SynapseArtifacts,
} from '../../model/synapse';
import { TEXT } from '../../pipelines/synapse-settings';
import { describe, quote } from '../message-text';
import { findKey, getType, isEmpty } from '../objects';
import type { Place } from '../place';
import { findArmPlaceholder, findPlaceholder } from '../placeholders';
import { read, unwrapValue } from '../shapes/read';
import * as shapes from '../shapes/synapse';
import { checkMarkers } from '../templates';

/** Where a reference has its name: in `referenceName`, or in its own place. */
export function getNamePlace(reference: Place): Place {
  const isWrapped =
    findKey(reference.value, 'referenceName') !== undefined || getType(reference.value).endsWith('reference');
  return isWrapped ? reference.at('referenceName') : reference;
}

function readReference(reference: Place): string | undefined {
  const value = unwrapValue(getNamePlace(reference).value) ?? null;
  if (isEmpty(value)) return undefined;
  const name = TEXT.convert(value);
  if (name === undefined)
    return reference.error(`${reference.label} names nothing. Write it as {"referenceName": "..."}.`);
  const placeholder = findPlaceholder(name);
  if (placeholder) reference.error(reference.describePlaceholder(placeholder));
  return name;
}

/** An artifact has no expressions, so text that starts with @ stays as it is. */
function readText(place: Place): string {
  const value = unwrapValue(place.value) ?? '';
  if (isArrayOrObject(value)) place.error(`${place.label} is ${describe(value)}, but must be text.`);
  const text = toParameterText(value);
  const placeholder = findArmPlaceholder(text);
  if (placeholder) place.incomplete(place.describePlaceholder(placeholder));
  checkMarkers(place, text);
  return text;
}

function readConf(map: Place): Record<string, string> {
  const entries = map.entries().filter(([key, { exists }]) => key !== '' && exists);
  return toObject(entries.map(([key, place]) => [key, readText(place)]));
}

function readMemory(place: Place, text: string | undefined): string | undefined {
  if (text === undefined || /^\d+[kmgt]b?$/i.test(text)) return text;
  if (findPlaceholder(text)) return undefined;
  return place.error(
    `${place.label} is ${quote(text)}. Write a whole number and a unit with no space, such as 28g.`,
  );
}

function readSession(place: Place, fields: z.infer<typeof shapes.sessionProperties>): SessionSettings {
  return {
    conf: readConf(place.at('conf')),
    driverCores: fields.driverCores || undefined,
    driverMemory: readMemory(place.at('driverMemory'), fields.driverMemory),
    executorCores: fields.executorCores || undefined,
    executorMemory: readMemory(place.at('executorMemory'), fields.executorMemory),
    numExecutors: fields.numExecutors || undefined,
  };
}

function readName(place: Place): string | undefined {
  if (isEmpty(unwrapValue(place.value))) return undefined;
  const text = readText(place).trim();
  const placeholder = findArmPlaceholder(text) ? undefined : findPlaceholder(text);
  if (placeholder) place.incomplete(place.describePlaceholder(placeholder));
  return text;
}

/** The editor leaves an empty entry in a list that has no files. */
function readPaths(list: Place): string[] | undefined {
  const paths = list.items().flatMap((item) => readName(item) ?? []);
  return paths.length > 0 ? paths : undefined;
}

export function readJobDefinition(root: Place): SparkJobDefinition | undefined {
  const properties = root.at('properties');
  const job = properties.at('jobProperties');
  const [own, fields] = [read(properties, shapes.jobDefinition), read(job, shapes.jobProperties)];
  if (!own || !fields) return undefined;
  return {
    name: root.entity.name,
    pool: readReference(properties.at('targetBigDataPool')),
    configuration: readReference(properties.at('targetSparkConfiguration')),
    batch: {
      file: readName(job.at('file')),
      className: readName(job.at('className')),
      args: job
        .at('args')
        .items()
        .filter(({ exists }) => exists)
        .map(readText),
      jars: readPaths(job.at('jars')),
      pyFiles: readPaths(job.at('pyFiles')),
      files: readPaths(job.at('files')),
      archives: readPaths(job.at('archives')),
      ...readSession(job, fields),
    },
    scanFolder: own.scanFolder,
  };
}

export function readNotebook(root: Place): Notebook | undefined {
  const properties = root.at('properties');
  const session = properties.at('sessionProperties');
  const [own, fields] = [read(properties, shapes.notebook), read(session, shapes.sessionProperties)];
  if (!own || !fields) return undefined;
  return {
    name: root.entity.name,
    pool: readReference(properties.at('bigDataPool')),
    configuration: readReference(properties.at('targetSparkConfiguration')),
    session: readSession(session, fields),
  };
}

export function readSparkConfiguration(root: Place): SynapseArtifacts['configurations'][number] | undefined {
  const properties = root.at('properties');
  return (
    read(properties, shapes.sparkConfiguration) && {
      name: root.entity.name,
      conf: readConf(properties.at('configs')),
    }
  );
}

export function readSparkPool(root: Place): SparkPool | undefined {
  const fields = read(root.at('properties'), shapes.sparkPool);
  return fields && { name: root.entity.name, maxConcurrentJobs: fields.maxConcurrentJobs };
}
