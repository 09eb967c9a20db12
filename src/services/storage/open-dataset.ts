import { describePath, type ResolvedDataset } from '../../pipelines/storage/resolve';
import type { ServiceContext } from '../app-context';
import { AccountFiles } from './account-files';
import { findAccess, throwAsJobError } from './accounts';

export interface OpenDataset extends ResolvedDataset {
  files: AccountFiles;
}

export async function openDataset(context: ServiceContext, dataset: ResolvedDataset): Promise<OpenDataset> {
  const access = await findAccess(context, dataset.service);
  try {
    const files = new AccountFiles(access, ({ container, path }) =>
      describePath({ ...dataset, location: { ...dataset.location, container } }, path),
    );
    return { ...dataset, files };
  } catch (error) {
    return throwAsJobError(error);
  }
}
