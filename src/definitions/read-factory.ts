import type { Diagnostic, Factory, SourceFile } from '../model/factory';
import type { Json } from '../model/json';
import type { SecretValues } from '../model/secrets';
import { dropExportParts } from './arm/export-parts';
import { buildFactory, DEFAULT_FACTORY_NAME } from './build-factory';
import { EntityIndex } from './entity-index';
import type { Entity } from './entity';
import { ALL_FILES, errorFrom, toDiagnostics, type Finding } from './findings';
import { describeBytes, LIMITS } from './limits';
import type { PipelineSupport } from './pipeline-support';
import type { ReadContext, Redirected } from './read-context';
import { hideSecretPatterns } from './secrets/patterns';
import { extractSecrets, maskKnownSecrets } from './secrets/extract';
import { SecretRegistry } from './secrets/registry';
import { loadSources, rewriteSources } from './sources';
import { restorePositions, stripNotebooks } from './synapse/strip-notebooks';
import { downgradeUnusedErrors } from './usage';
import { downgradeSkippedErrors } from './validity';

export interface ReadFactoryOptions {
  files: SourceFile[];
  /** By `Entity.property`. */
  overrides?: Record<string, Json>;
  /** If absent, each template uses the parameter file in its own folder. */
  armParameters?: SourceFile;
  /** Placeholders and missing secrets are errors for a deployment, but only warnings for a check. */
  purpose: 'check' | 'deploy';
  /** Leaves out invalid definitions and reports their errors as warnings. */
  skipInvalid?: boolean;
  /** The user can only edit the files, so messages advise no command-line flag. */
  fromEditor?: boolean;
  /** The event triggers that are deployed and started, whatever their files say. */
  startedTriggers?: string[];
  redirected?: Redirected;
  /** The values of the secret markers in the files. */
  storedSecrets?: SecretValues;
}

export interface ReadFactoryResult {
  /** Everything that is valid and depends on nothing invalid. */
  factory: Factory;
  /** Every pipeline in the files, valid or not. */
  pipelines: PipelineSupport[];
  secrets: SecretValues;
  /** The definition files, with overrides and ARM parameters applied, a marker for each secret, and no notebook's cells. */
  files: SourceFile[];
  diagnostics: Diagnostic[];
}

/** Never throws, whatever the input. */
export function readFactory(options: ReadFactoryOptions): ReadFactoryResult {
  try {
    const findings: Finding[] = [];
    const stripped = options.files.map(stripNotebooks);
    const files = stripped.map(({ file }) => file);
    const current = { ...options, files: dropExportParts(files, findings) };
    const excess = findExceededLimit(current);
    const result = excess ? failedResult(excess) : read(current, findings);
    return { ...result, diagnostics: restorePositions(result.diagnostics, stripped) };
  } catch (error) {
    // Report only the error's type, since its message may quote a secret.
    const kind = error instanceof Error ? error.name : 'unknown';
    return failedResult(
      `The definitions could not be read (${kind}). Read fewer files at a time to find the cause, and report it.`,
    );
  }
}

function findExceededLimit({ files, overrides = {} }: ReadFactoryOptions): string | undefined {
  const narrow = 'Point at the folder of the definitions alone.';
  if (files.length > LIMITS.files)
    return `There are ${files.length} files; the limit is ${LIMITS.files}. ${narrow}`;
  const bytes = files.reduce((sum, { content }) => sum + Buffer.byteLength(content), 0);
  if (bytes > LIMITS.bytesInAll)
    return `The files have ${describeBytes(bytes)} in all; the limit is ${describeBytes(LIMITS.bytesInAll)}. ${narrow}`;
  const count = Object.keys(overrides).length;
  return count > LIMITS.overrides
    ? `There are ${count} overrides; the limit is ${LIMITS.overrides}. Put the values in the files.`
    : undefined;
}

function failedResult(message: string): ReadFactoryResult {
  return {
    factory: {
      name: DEFAULT_FACTORY_NAME,
      globalParameters: {},
      linkedServices: [],
      pipelines: [],
      schedules: [],
    },
    pipelines: [],
    secrets: {},
    files: [],
    diagnostics: toDiagnostics([errorFrom(ALL_FILES, message)], (text) => text),
  };
}

function read(options: ReadFactoryOptions, findings: Finding[]): ReadFactoryResult {
  const secrets = new SecretRegistry(options.storedSecrets);
  const sources = loadSources(options, secrets, findings);
  const { entities } = sources;
  if (entities.length > LIMITS.entities) {
    return failedResult(
      `There are ${entities.length} definitions; the limit is ${LIMITS.entities}. Split the factory.`,
    );
  }

  const entityIndex = new EntityIndex(entities, sources.unreadFiles);
  entityIndex.checkDuplicates(entities, findings);
  entityIndex.checkStaleExports(entities, findings);
  const isUsed = (entity: Entity): boolean => entityIndex.find(entity.kind, entity.name) === entity;
  extractSecrets([...entities.filter(isUsed), ...entities.filter((entity) => !isUsed(entity))], secrets);
  for (const entity of entities) maskKnownSecrets(entity, secrets);
  const files = rewriteSources(sources, secrets, findings);

  const { purpose, skipInvalid = false, fromEditor = false, redirected = {} } = options;
  const context: ReadContext = {
    purpose,
    skipInvalid,
    fromEditor,
    redirected,
    entityIndex,
    secrets,
    findings,
    missingSettings: [],
    dependencies: new Map(),
    artifacts: new Map(),
  };
  const { factory, pipelines } = buildFactory(context, entities);
  downgradeUnusedErrors(context, entities, options.startedTriggers);
  const mask = (text: string): string =>
    hideSecretPatterns(secrets.mask(text, 'plain'), (value) => (value.startsWith('...') ? value : '***'));
  return {
    factory,
    pipelines,
    secrets: secrets.valuesIn([JSON.stringify(factory), ...files.map(({ content }) => content)]),
    files,
    diagnostics: toDiagnostics(skipInvalid ? downgradeSkippedErrors(context) : findings, mask),
  };
}
