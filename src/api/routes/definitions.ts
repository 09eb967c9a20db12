import * as z from 'zod';
import { secretMarker } from '../../model/secrets';
import { planSlices } from '../../pipelines/plan';
import { planDefinitions } from '../../pipelines/plan-definitions';
import type { AppContext } from '../../services/app-context';
import { loadDefinitionReader } from '../definition-reader';
import { isoOrNull, sourceFiles, timeField } from '../fields';
import { defineRoute } from '../route';
import * as objects from '../objects';

const planBody = z.strictObject({
  files: sourceFiles,
  from: timeField.optional(),
  to: timeField.optional(),
  limit: z.int().min(0).max(1000).default(20),
  names: z
    .array(z.string())
    .optional()
    .describe(
      'Only these pipelines, datasets and triggers. With no slice in the range: their first, or a manual run.',
    ),
});

async function getDefinitions(context: AppContext): Promise<z.output<typeof objects.definitions>> {
  const { deployment, secretRevisions } = (await context.store.definitions.current()) ?? {};
  const files = deployment ? await context.store.definitions.files(deployment.version) : [];
  return {
    version: deployment?.version ?? null,
    deployedAt: isoOrNull(deployment?.deployedAt),
    files,
    secretRevisions,
  };
}

/** Open to a function key, so it is told which secrets exist and never sees their values. */
async function previewDefinitions(
  context: AppContext,
  { files, names, ...range }: z.output<typeof planBody>,
): Promise<z.output<typeof objects.plan>> {
  const ids = Object.keys((await context.store.definitions.current())?.secrets ?? {});
  const storedSecrets = Object.fromEntries(ids.map((id) => [id, btoa(encodeURIComponent(secretMarker(id)))]));
  const { readFactory } = await loadDefinitionReader();
  const { factory, diagnostics } = readFactory({
    files,
    purpose: 'check',
    // This route takes no overrides.
    fromEditor: true,
    redirected: context.destinations.replaced,
    storedSecrets,
  });
  if (names) return { diagnostics, ...planDefinitions(factory, names, range) };
  return { diagnostics, slices: planSlices(factory, range) };
}

export const definitionRoutes = {
  getDefinitions: defineRoute(
    'getDefinitions',
    { summary: 'The deployed files, secrets masked', reply: objects.definitions },
    getDefinitions,
  ),
  getDefinitionSchema: defineRoute(
    'getDefinitionSchema',
    { summary: 'A JSON Schema for definition files', reply: z.looseObject({}) },
    async () => (await loadDefinitionReader()).definitionJsonSchema() as Record<string, unknown>,
  ),
  planDefinitions: defineRoute(
    'planDefinitions',
    {
      summary: 'Check files and preview their slices, changing nothing',
      body: planBody,
      reply: objects.plan,
    },
    (context, { body }) => previewDefinitions(context, body),
  ),
};
