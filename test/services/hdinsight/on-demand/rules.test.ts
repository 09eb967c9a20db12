import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { withDeadline } from '../../../../src/functions/entra';
import { startSimulatedAzure } from '../../../../src/local/azure';
import { findCreationError } from '../../../../src/local/azure/creation-rules';
import { getUserNames } from '../../../../src/model/linked-service';
import { checkStorageAddress, findClusterAddressError } from '../../../../src/services/address-checks';
import { clusterName, generatePassword } from '../../../../src/services/hdinsight/on-demand/names';
import { toCreateParameters } from '../../../../src/services/hdinsight/on-demand/request';
import { ResourceManager } from '../../../../src/services/hdinsight/on-demand/resource-manager';

const TOKEN = 'stand-in-token-for-https://management.azure.com/.default';
const storage: any = { name: 'Storage', account: 'account', endpointSuffix: 'core.windows.net' };

function requestFor(settings: object, password?: string) {
  const service: any = { name: 'Cluster', workerCount: 1, nodeSizes: {}, scriptActions: [], ...settings };
  const names = getUserNames(service);
  const login = (userName: string) => ({
    userName,
    password: password ?? generatePassword(Object.values(names)),
  });
  const name = clusterName(service, 'seed');
  const order = {
    name,
    owner: 'me',
    location: 'here',
    service,
    storages: [{ service: storage, key: 'key' }],
  };
  return {
    name,
    request: toCreateParameters({ ...order, login: login(names.gateway), sshLogin: login(names.ssh) }),
  };
}

test('any prefix and any user name give a name and passwords that keep to the rules', async () => {
  const settings = fc.record({
    namePrefix: fc.string({ maxLength: 80, size: 'max' }),
    userName: fc.oneof(fc.constant('sshuser'), fc.stringMatching(/^[a-z0-9_-]{2,20}$/)),
    virtualNetwork: fc.constantFrom(undefined, { id: '/n', subnetName: 's' }),
  });
  const property = fc.property(settings, (each) => {
    const { name, request } = requestFor(each);
    expect(findCreationError(name, request, [])).toBeUndefined();
  });
  await fc.assert(property, { seed: 6, numRuns: 300 });
});

test.each(['Short-1a', 'no-upper-case-1', 'With.Full-Stop-1', 'Has-Admin-In-1t'])(
  'the stand-in refuses the password %s',
  (password) => {
    const { name, request } = requestFor({}, password);
    expect(findCreationError(name, request, [])).toMatch(/password/);
  },
);

test('the stand-in keeps its clusters over a restart, and takes secrets from the environment', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'stand-in-'));
  const options = {
    clusterUrl: 'http://livy.test',
    stateFile: join(folder, 'azure'),
    environment: { SPARKSLICE_VAULT_DB_LOGIN: 'given' },
  };
  const open = (endpoint: string) =>
    ResourceManager.open({ endpoint, subscriptionId: '<id>', name: 'a group' }, TOKEN, fetch);
  const { name, request } = requestFor({});
  let standIn = await startSimulatedAzure(options);
  try {
    await (await open(standIn.url)).create(name, request);
    await standIn.stop();
    standIn = await startSimulatedAzure(options);
    expect(await (await open(standIn.url)).list()).toMatchObject([{ name, owner: 'me' }]);
    const headers = { authorization: TOKEN.replace(/^(.*)management/, 'Bearer $1vault') };
    const read = async (secret: string) =>
      (await fetch(`${standIn.url}/vaults/v/secrets/${secret}/`, { headers })).json();
    expect([await read('db-login'), await read('other')]).toMatchObject([
      { value: 'given' },
      { value: 'Stand-in-4-other' },
    ]);
  } finally {
    await standIn.stop();
    rmSync(folder, { recursive: true });
  }
});

test('each call to Resource Manager has a deadline, and a link to another host is not followed', async () => {
  const send = jest.fn<Promise<Response>, Parameters<typeof fetch>>(async () =>
    Response.json({ value: [], nextLink: 'https://other.test/page' }),
  );
  const azure = await ResourceManager.open(
    { endpoint: 'https://arm.test', subscriptionId: 's', name: 'g' },
    TOKEN,
    send,
  );
  await expect(azure.list()).rejects.toThrow('links to another host');
  expect(send.mock.calls).toEqual([
    [
      expect.stringMatching(/^https:\/\/arm\.test\//),
      expect.objectContaining({ signal: expect.any(AbortSignal) }),
    ],
  ]);
});

test('a token request that never answers is given up', async () => {
  await expect(withDeadline({ getToken: () => new Promise(() => {}) }, 1).getToken('scope')).rejects.toThrow(
    'no answer',
  );
});

test.each([
  [{ endpointSuffix: 'core.chinacloudapi.cn' }, true],
  [{ blobEndpoint: 'https://other.blob.core.windows.net' }, true],
  [{ endpointSuffix: 'elsewhere.test' }, false],
  [{ blobEndpoint: 'https://a.blob.core.windows.net.elsewhere.test' }, false],
])('may a parameter give storage the address %j? %s', (bound, allowed) => {
  const check = () => checkStorageAddress(storage, { ...storage, ...bound });
  if (allowed) expect(check).not.toThrow();
  else expect(check).toThrow('comes from a parameter');
});

test.each(['https://spark.azurehdinsight.test', 'not an address'])(
  'a parameter may not give a cluster the address %s',
  (url) => {
    const defined: any = { name: 'Cluster', url: '@linkedService().url' };
    expect(findClusterAddressError(defined, { ...defined, url })?.message).toContain(
      'comes from a parameter',
    );
  },
);
