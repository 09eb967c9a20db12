/** Copies between two accounts of an Azurite that checks keys, SAS tokens and the claims of Entra tokens. */
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import tls from 'node:tls';
import { AccountSASPermissions, BlobServiceClient, StorageSharedKeyCredential } from '@azure/storage-blob';
import { DAY, useApp } from '../support/app';
import { putFiles, readFiles } from '../support/blob-files';
import { declare, runMain } from '../support/control-flow';
import { listResults } from '../support/storage-app';
import { folder, folderDataset, move } from '../support/storage-definitions';
import { reference } from '../support/v2-definitions';
import { useWebServers } from '../support/web-server';

const startApp = useApp();
const startServer = useWebServers();

const KEYS: Record<string, string> = { north: btoa('the key of north'), south: btoa('the key of south') };
const scratch = mkdtempSync(join(tmpdir(), 'storage-accounts-'));
const trusted = tls.getCACertificates();
let azurite: ChildProcess;
let origin: string;

beforeAll(async () => {
  // The storage library sends a token only over TLS.
  const request =
    'req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', request.split(' '), { cwd: scratch, stdio: 'pipe' });
  tls.setDefaultCACertificates([readFileSync(join(scratch, 'cert.pem'), 'utf8')]);
  const flags =
    '--blobHost 127.0.0.1 --blobPort 0 --oauth basic --cert cert.pem --key key.pem --inMemoryPersistence --silent --disableTelemetry --skipApiVersionCheck';
  const env = {
    AZURITE_ACCOUNTS: `north:${KEYS.north};south:${KEYS.south}`,
    NODE_EXTRA_CA_CERTS: join(scratch, 'cert.pem'),
  };
  azurite = spawn(process.execPath, [require.resolve('azurite/dist/src/blob/main.js'), ...flags.split(' ')], {
    cwd: scratch,
    env,
  });
  origin = await new Promise((resolve, reject) => {
    azurite.stdout!.on(
      'data',
      (text) => /listens on (\S+)/.test(text) && resolve(/listens on (\S+)/.exec(text)![1]),
    );
    azurite.once('exit', () => reject(new Error('Azurite did not start.')));
  });
});

afterAll(async () => {
  tls.setDefaultCACertificates(trusted);
  if (azurite.kill('SIGKILL')) await once(azurite, 'exit');
  rmSync(scratch, { recursive: true });
});

const open = (account: string) =>
  new BlobServiceClient(`${origin}/${account}`, new StorageSharedKeyCredential(account, KEYS[account]));

const LOGINS = {
  key: (account: string) => ({
    connectionString: `DefaultEndpointsProtocol=https;AccountName=${account};AccountKey=${KEYS[account]};BlobEndpoint=${origin}/${account}`,
  }),
  SAS: (account: string) => ({
    sasUri: open(account).generateAccountSasUrl(
      new Date(Date.now() + DAY),
      AccountSASPermissions.parse('rwdlc'),
    ),
  }),
  identity: (account: string) => ({ serviceEndpoint: `${origin}/${account}` }),
};

function createToken() {
  const now = Math.floor(Date.now() / 1000);
  const claims = {
    aud: 'https://storage.azure.com',
    iss: 'https://sts.windows.net/tenant/',
    oid: 'app',
    tid: 'tenant',
  };
  const parts = [
    { alg: 'HS256', typ: 'JWT' },
    { ...claims, iat: now - 60, nbf: now - 60, exp: now + 86_400 },
    'unsigned',
  ];
  return parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
}

const service = (name: string, typeProperties: object, more = {}) => ({
  name,
  properties: { type: 'AzureBlobStorage', typeProperties, ...more },
});

async function startDirect() {
  const entra = await startServer(() => ({ body: { access_token: createToken(), expires_in: 86_400 } }));
  // A SAS expires by Azurite's clock.
  return startApp({
    now: new Date().toISOString(),
    settings: { SPARKSLICE_REDIRECT_STORAGE: '', SPARKSLICE_REDIRECT_AZURE: entra.url },
  });
}

test.each<[keyof typeof LOGINS, keyof typeof LOGINS, string]>([
  ['key', 'key', 'south'],
  ['SAS', 'SAS', 'south'],
  ['identity', 'key', 'south'],
  ['key', 'identity', 'south'],
  ['identity', 'identity', 'north'],
  ['key', 'SAS', 'north'],
])('a move from north by %s, and by %s to %s', async (from, to, account) => {
  const app = await startDirect();
  const name = `${from}-${to}`.toLowerCase();
  await putFiles(open('north'), { [`${name}/in/größe #1%.csv`]: 'rows' });
  const others = [
    service('From', LOGINS[from]('north')),
    service('To', LOGINS[to](account)),
    folderDataset('Source', 'Binary', { service: 'From' }),
    folderDataset('Sink', 'Binary', { service: 'To' }),
  ];
  const run = await runMain(
    app,
    [move('Move', folder(`${name}/in`, 'Source'), folder(`${name}-out/in`, 'Sink'))],
    { others },
  );
  expect(listResults(run).Move).toMatchObject({ filesWritten: 1 });
  expect(await readFiles(open(account), `${name}-out`)).toEqual({ 'in/größe #1%.csv': 'rows' });
  expect(await readFiles(open('north'), name)).toEqual({});
  const history = await app.get(`runs/${run.runId}/history`);
  expect(JSON.stringify([run, history, await app.allRows(), app.logs])).not.toMatch(/sig=|eyJ|dGhlIGtleSBvZ/);
});

test("a parameter may choose an account, but not one to which the source's SAS would go", async () => {
  const app = await startDirect();
  const connectionString = `AccountName=@{linkedService().account};AccountKey=${KEYS.south};BlobEndpoint=${origin}/south`;
  const toSink = { ...reference('To'), parameters: { account: '@pipeline().parameters.account' } };
  const others = [
    service('Key', LOGINS.key('north')),
    service('Sas', LOGINS.SAS('north')),
    service('To', { connectionString }, { parameters: declare({ account: 'String' }) }),
    folderDataset('ByKey', 'Binary', { service: 'Key' }),
    folderDataset('BySas', 'Binary', { service: 'Sas' }),
    folderDataset('Sink', 'Binary', { service: toSink }),
  ];
  await putFiles(open('north'), ['given/ByKey/a', 'given/BySas/b']);
  const run = await runMain(
    app,
    ['ByKey', 'BySas'].map((name) => move(name, folder(`given/${name}`, name), folder('given', 'Sink'))),
    { others, parameters: declare({ account: 'String' }), given: { account: 'south' } },
  );
  expect(listResults(run).BySas).toContain('would be sent the SAS of Sas');
  expect(await readFiles(open('south'), 'given')).toEqual({ a: 'given/ByKey/a' });
});
