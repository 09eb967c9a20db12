import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import { AzureBlobs } from '../../src/store/azure-blobs';
import { AzureTables } from '../../src/store/azure-tables';
import { Records } from '../../src/store/records';
import { useAzurite } from '../support/azurite';

const azurite = useAzurite();
const tables = () =>
  new AzureTables({ kind: 'connectionString', connectionString: azurite.connectionString });
const records = <T>(partition: string) => new Records<T>(tables(), { table: 'Records', partition });
const noise = (length: number) =>
  createHash('shake256', { outputLength: length }).update('noise').digest('hex');

test('writers that race each get their change in', async () => {
  const counter = records<number[]>('race');
  await Promise.all(
    [...Array(8).keys()].map((id) =>
      counter.update('row', (ids = []) => (ids.includes(id) ? ids : [...ids, id])),
    ),
  );
  expect((await counter.get('row'))!.sort()).toEqual([...Array(8).keys()]);
});

test('a record larger than a cell is kept whole, and one larger than a row is refused', async () => {
  const large = records<string>('large');
  await large.write('row', `é${noise(200_000)}`);
  expect((await large.get('row')) === `é${noise(200_000)}`).toBe(true);
  await expect(large.write('other', noise(1_000_000))).rejects.toThrow('does not fit a table row');
});

test('with an overflow container, a record of any size is kept whole, in one blob at a time', async () => {
  const blobs = new AzureBlobs(
    { kind: 'connectionString', connectionString: azurite.connectionString },
    true,
  );
  const overflow = { blobs, container: 'overflow', folder: () => 'record' };
  const huge = new Records<string>(tables(), { table: 'Records', partition: 'huge', overflow });
  const blobCount = async () => (await Readable.from(blobs.list('overflow', '', 'all')).toArray()).length;
  await huge.write('row', noise(1_000_000));
  await huge.update('row', (text) => `é${text}`);
  expect([(await huge.all())[0].value === `é${noise(1_000_000)}`, await blobCount()]).toEqual([true, 1]);
  await huge.update('row', () => 'small');
  expect([await huge.get('row'), await blobCount()]).toEqual(['small', 0]);
});

test('a query follows its pages, and takes a quote in a value as text', async () => {
  const quoted = new Records<string>(tables(), {
    table: 'Records',
    partition: 'pages',
    columns: (name) => ({ name }),
  });
  for (const [index, name] of ['a', "o'clock", 'c'].entries()) await quoted.write(`row${index}`, name);
  expect(await quoted.all({ pageSize: 1 })).toHaveLength(3);
  expect(await quoted.all({ equals: { name: "o'clock" } })).toEqual([
    { row: 'row1', value: "o'clock", etag: (await quoted.read('row1'))!.etag },
  ]);
});

test('a row of a later format is refused, not misread', async () => {
  await tables().put(
    { table: 'Records', partition: 'future', row: 'row' },
    { formatVersion: 2, json: '{}' },
    undefined,
  );
  await expect(records('future').get('row')).rejects.toThrow(
    'has format version 2, and this release reads version 1',
  );
});
