import { BlobServiceClient } from '@azure/storage-blob';
import { putFiles, readFiles } from '../support/blob-files';
import { forEach } from '../support/control-flow';
import { eventually } from '../support/host-process';
import { listResults } from '../support/storage-app';
import {
  datasets,
  file,
  fileDataset,
  folder,
  getMetadata,
  lookup,
  move,
  remove,
  validation,
} from '../support/storage-definitions';
import { linkedServices, pipeline, spark } from '../support/v2-definitions';
import { useFuncApps } from './func-app';
import { describeWithFunc } from './func-host';

const after = (name: string) => ({ after: { [name]: 'Succeeded' } });

describeWithFunc('storage activities', () => {
  const app = useFuncApps()();

  test('a pipeline waits for a file, runs a job for each of its rows, and moves and deletes the input', async () => {
    await app.startInstance();
    const blobs = BlobServiceClient.fromConnectionString(app.azurite.connectionString);
    await app.host.deploy([
      ...linkedServices,
      ...datasets,
      fileDataset('Csv', 'DelimitedText', { firstRowAsHeader: true }),
      pipeline('Main', [
        validation('Ready', file('data/in', '_READY'), { sleep: 1 }),
        getMetadata('List', folder('data/in'), ['childItems'], after('Ready')),
        lookup('Tables', file('data/in', 'tables.csv', 'Csv'), after('List')),
        forEach(
          'Each',
          "@activity('Tables').output.value",
          [spark('Job', { args: ['@item().table'] })],
          after('Tables'),
        ),
        move('Archive', folder('data/in'), folder('data/done'), { wildcardFileName: '*.csv' }, after('Each')),
        remove('CleanUp', folder('data/in'), {}, after('Archive')),
      ]),
    ]);
    const { runId } = await app.host.post('pipelines/Main/runs');
    const untilRun = (isReady: (run: any) => unknown) =>
      eventually(async () => [await app.host.get(`runs/${runId}`)].find(isReady), 500);
    await untilRun(({ attempts }) => attempts[0]?.reason.includes('does not exist'));
    await putFiles(blobs, { 'data/in/tables.csv': 'table\norders\nitems\n' });
    await putFiles(blobs, ['data/in/_READY']);

    const run = await untilRun(({ endedAt }) => endedAt);
    expect([run.status, app.launched().sort()]).toEqual(['Succeeded', ['items', 'orders']]);
    expect(listResults(run)).toMatchObject({
      List: { childItems: [{ name: '_READY' }, { name: 'tables.csv' }] },
      Archive: { filesWritten: 1 },
      CleanUp: { filesDeleted: 1 },
    });
    expect(await readFiles(blobs, 'data')).toEqual({ 'done/tables.csv': 'table\norders\nitems\n' });
  });
});
