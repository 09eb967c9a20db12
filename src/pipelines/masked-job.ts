/** How much of a job's request may be shown. */
import { evaluateText, type Scope } from '../expressions';
import { type Json, mapStrings } from '../model/json';
import type { SparkJob } from '../model/pipeline';
import { replaceSecretMarkers } from '../model/secrets';
import type { Template } from '../model/template';
import { MASK } from '../secrets/masker';
import { NotLoaded } from './run-data';
import type { ResolvedJob } from './spark-job';

/** A definition, or a part of one, with a mask in the place of each secret. */
export function maskSecretMarkers<T extends Json | object>(value: T): T {
  return mapStrings(value, (text) => replaceSecretMarkers(text, () => MASK));
}

/** Whether `text` is `masked` with something in the place of each mask. */
function fitsMasks(masked: string, text: string): boolean {
  const [first = '', ...others] = masked.split(MASK);
  const last = others.pop();
  return (
    last !== undefined &&
    text.startsWith(first) &&
    text.endsWith(last) &&
    others.every((part) => text.includes(part))
  );
}

/** `masked` was computed without any secret, so all of it may be shown. It is, as far as it agrees with the real text. */
export function hideDifference(masked: string, text: string): string {
  if (fitsMasks(masked, text)) return /[\p{L}\d]/u.test(masked) ? masked : MASK;
  const differsAt = masked.split('').findIndex((character, at) => character !== text[at]);
  return (/^.*[ =:]/.exec(masked.slice(0, Math.max(differsAt, 0)))?.[0] ?? '') + MASK;
}

/**
 * The job as it may be shown. Each value is evaluated again with masks in the place of all secrets, and is hidden as far
 * as that changes it. A search for the secrets would miss short ones, numbers, and what is computed from them.
 */
export function maskJob(
  shown: ResolvedJob,
  actual: { job: SparkJob; scope: Scope },
  masked: { job: SparkJob; scope: Scope },
): ResolvedJob {
  const mask = (place: string, pick: (job: SparkJob) => Template | undefined): string | undefined => {
    const template = pick(actual.job);
    if (!template) return undefined;
    const text = evaluateText(template, actual.scope, place);
    try {
      const maskedText = evaluateText(pick(masked.job)!, masked.scope, place);
      return maskedText === text ? undefined : hideDifference(maskedText, text);
    } catch (error) {
      if (error instanceof NotLoaded) throw error;
      // The expression needs the secret's real value.
      return MASK;
    }
  };
  const conf = Object.entries(shown.conf).map(([key, value]): [string, string] => [
    key,
    mask(`sparkConfig.${key}`, (job) => job.sparkConfig[key]) ?? value,
  ]);
  const hidesRoot = mask('rootPath', (job) => job.rootPath) !== undefined;
  return {
    ...shown,
    root: hidesRoot ? { ...shown.root, container: MASK, folder: '' } : shown.root,
    entryPath: mask('entryFilePath', (job) => job.entryFilePath) ?? shown.entryPath,
    className: mask('className', (job) => job.className) ?? shown.className,
    proxyUser: mask('proxyUser', (job) => job.proxyUser) ?? shown.proxyUser,
    args: shown.args.map(
      (value, index) => mask(`arguments[${index}]`, (job) => job.arguments[index]) ?? value,
    ),
    conf: Object.fromEntries(conf),
  };
}
