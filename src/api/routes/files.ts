import * as z from 'zod';
import { RequestRefused } from '../../model/errors';
import type { Factory } from '../../model/factory';
import { joinPath, parseEntryFilePath, parseRootPath } from '../../model/job-path';
import type { StorageService } from '../../model/linked-service';
import { findByName } from '../../model/names';
import { flattenActivities } from '../../model/pipeline';
import { JobError } from '../../model/failure';
import { catchJobError } from '../../pipelines/job-errors';
import { bindService } from '../../pipelines/linked-services';
import { findStorageForRoot } from '../../pipelines/spark-job';
import { maskerFor } from '../../secrets/masker-for';
import type { AppContext } from '../../services/app-context';
import { useStorage } from '../../services/storage/accounts';
import { defineRoute } from '../route';

const uploadQuery = z.strictObject({
  rootPath: z.string().max(1024),
  path: z.string().max(1024).describe('Below `rootPath`.'),
  linkedService: z
    .string()
    .max(600)
    .optional()
    .describe('Needed where the definitions have several storage accounts.'),
});

const uploadReply = z.object({ container: z.string(), path: z.string(), bytes: z.int() });

function chooseStorage(
  factory: Factory,
  name: string | undefined,
  account: string | undefined,
): StorageService {
  const all = factory.linkedServices.filter((service) => service.kind === 'storage');
  if (name !== undefined) {
    const named = findByName(all, name);
    if (named) return named;
    throw RequestRefused.noSuch('storage linked service', name, all);
  }
  const activities = factory.pipelines.flatMap((pipeline) => flattenActivities(pipeline.activities));
  const holdingJobs = all.filter((service) =>
    activities.some((each) => each.kind === 'spark' && each.job.storage.name === service.name),
  );
  const ofAccount = all.find((service) => service.account.toLowerCase() === account);
  const [only, ...others] = ofAccount ? [ofAccount] : holdingJobs.length > 0 ? holdingJobs : all;
  if (only && others.length === 0) return only;
  const names = all.map((service) => service.name).join(', ');
  throw new RequestRefused(
    'invalid',
    `It is not clear which storage is meant. Give linkedService, one of: ${names}.`,
    'linkedService',
  );
}

async function uploadFile(
  context: AppContext,
  query: z.output<typeof uploadQuery>,
  bytes: Uint8Array,
): Promise<z.output<typeof uploadReply>> {
  const current = await context.store.definitions.current();
  if (!current)
    throw new RequestRefused('conflict', 'No storage is known yet. Deploy the linked services first.');
  const uploaded = await catchJobError(async () => {
    const root = parseRootPath(query.rootPath);
    const lowerCase = root.container.toLowerCase();
    if (root.container !== lowerCase)
      throw new RequestRefused(
        'invalid',
        `A container's name has no capitals. Start rootPath with "${lowerCase}".`,
        'rootPath',
      );
    const chosen = bindService(chooseStorage(current.factory, query.linkedService, root.account));
    const service = findStorageForRoot(current.factory, chosen, root);
    const blob = { container: root.container, path: joinPath(root.folder, parseEntryFilePath(query.path)) };
    await useStorage({ ...context, current, factory: current.factory }, service, async (blobs) => {
      if (!(await blobs.hasContainer(root.container))) await blobs.createContainer(root.container);
      await blobs.write(blob, bytes);
    });
    return { ...blob, bytes: bytes.length };
  });
  if (uploaded instanceof JobError)
    throw new RequestRefused('invalid', maskerFor(context, current).text(uploaded.message), 'path');
  return uploaded;
}

export const fileRoutes = {
  putFile: defineRoute(
    'putFile',
    { summary: "Upload one file to a job's folder", query: uploadQuery, body: 'bytes', reply: uploadReply },
    (context, { query, body }) => uploadFile(context, query, body),
  ),
};
