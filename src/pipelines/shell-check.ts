/** Keeps text from outside the definitions from running commands on the cluster. */
import { findReferences, type Scope } from '../expressions';
import { mapStrings } from '../model/json';
import { sameName } from '../model/names';
import type { SparkJob } from '../model/pipeline';
import { JobError } from '../model/failure';
import type { Template } from '../model/template';
import {
  describeRefusedCommand,
  describeShellEffects,
  findSettingPlace,
  findShellEffects,
  type ShellPlace,
} from './shell-text';
import type { ResolvedJob } from './spark-job';

function listStrings(value: unknown): string[] {
  const strings: string[] = [];
  mapStrings(value, (text) => (strings.push(text), text));
  return strings;
}

/** An expression that computes the name may read any of them. */
function isAmong(names: string[] = [], name: string | undefined): boolean {
  return names.some((each) => sameName(each, name ?? each));
}

/** Whether anything but the definitions could have gone into its value. */
function readsOutsideText(
  template: Template,
  { givenParameters, givenVariables, isItemGiven }: Scope,
): boolean {
  return findReferences(template).some(({ scope, name }) => {
    if (scope === 'variables') return isAmong(givenVariables, name);
    if (scope === 'parameters' || (scope === 'pipeline' && name === undefined))
      return isAmong(givenParameters, name);
    return scope === 'activity' || (scope === 'item' && isItemGiven === true);
  });
}

/** The text that the definitions themselves offer to an expression. */
function listDefinedText(template: Template, { pipeline = {}, variables = {}, ...scope }: Scope): string[] {
  const parameters = Object.entries(pipeline.parameters ?? {}).filter(
    ([name]) => !isAmong(scope.givenParameters, name),
  );
  const ownVariables = Object.keys(variables)
    .filter((name) => !isAmong(scope.givenVariables, name))
    .map((name) => variables[name]);
  const ownItem = scope.isItemGiven ? undefined : scope.item;
  const sources = listStrings(template).flatMap((source) => [source, source.replaceAll("''", "'")]);
  return [...sources, ...listStrings([parameters, pipeline.globalParameters, ownVariables, ownItem])];
}

export interface ShellField {
  field: string;
  template: Template | undefined;
  text: string | undefined;
  /** Undefined where no shell reads it. */
  place: ShellPlace | undefined;
}

export function checkShellText(job: SparkJob, resolved: ResolvedJob, scope: Scope): string[] {
  const fields = [
    { field: 'className', template: job.className, text: resolved.className, place: 'commandLine' as const },
    ...job.arguments.map((template, index) => ({
      field: `arguments[${index}]`,
      template,
      text: resolved.args[index],
      place: 'commandLine' as const,
    })),
    ...Object.entries(job.sparkConfig).map(([key, template]) => ({
      field: `sparkConfig.${key}`,
      template,
      text: resolved.conf[key],
      place: findSettingPlace(key),
    })),
  ];
  return checkShellFields(fields, scope);
}

/**
 * Gives a warning for each value that YARN will change. Nothing is escaped, since a migrated pipeline may have its own
 * workaround. Throws where whoever supplies a value could run a command with it.
 */
export function checkShellFields(given: ShellField[], scope: Scope): string[] {
  const fields = given.flatMap(({ template, text, place, field }) =>
    template && text && place ? { field, template, text, place, effects: findShellEffects(text, place) } : [],
  );
  // An open quotation puts every other value into a command, in an order that only Spark knows.
  const open = fields.find(({ effects }) => effects.isLeftOpen);
  const isExpanded = fields.some(({ effects }) => effects.expandsVariable);
  return fields.flatMap(({ field, template, text, place, effects }) => {
    const commands = [
      ...effects.commands,
      ...(isExpanded && place === 'environment' && text.includes("'") ? [text] : []),
    ];
    if ((open || commands.length > 0) && readsOutsideText(template, scope)) {
      const defined = listDefinedText(template, scope);
      const isDefined = (command: string): boolean => defined.some((each) => each.includes(command));
      if (open || !commands.every(isDefined)) {
        const culprit = fields.find(
          (each) => each.effects.isLeftOpen && readsOutsideText(each.template, scope),
        );
        throw new JobError('InvalidJob', describeRefusedCommand(culprit?.field ?? field));
      }
    }
    return describeShellEffects(field, effects) ?? [];
  });
}
