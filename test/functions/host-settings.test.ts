import { readSettings } from '../../src/functions/settings';
import { isKeyVaultHost, isListedHost } from '../../src/model/urls';

const read = (text: string) => readSettings({ SPARKSLICE_CREDENTIAL_HOSTS: text }).credentialHosts;

test.each([
  ['https://api.example.com:8443/a', true],
  ['https://API.example.com./', true],
  ['http://api.example.com/', false],
  ['https://a.api.example.com/', false],
  ['https://api.example.com.other.test/', false],
  ['https://a.b.example.org/', true],
  ['https://example.org/', false],
  ['https://badexample.org/', false],
  ['http://intranet/', true],
  ['https://intranet/', true],
  ['ftp://intranet/', false],
  ['https://[fd00::1]/', true],
])('%s is listed: %s', (url, expected) => {
  expect(isListedHost(read('API.example.com, *.example.org,http://intranet,fd00:0::1,'), new URL(url))).toBe(
    expected,
  );
});

test.each([
  '*',
  '*.com',
  'a.*.test',
  '*.0.0.1',
  'a.test:443',
  'a.test/path',
  'https://a.test',
  'u@a.test',
  'a.test b.test',
])('%s is not a host for credentials', (entry) => {
  expect(() => read(`good.test,${entry}`)).toThrow(
    /^App setting SPARKSLICE_CREDENTIAL_HOSTS must be .* entry 2 is not\.$/,
  );
});

test('no host is listed by default, and the public address needs no alerts', () => {
  expect(readSettings({ WEBSITE_HOSTNAME: 'app.azurewebsites.net' })).toMatchObject({
    credentialHosts: [],
    publicUrl: 'https://app.azurewebsites.net',
  });
});

test('a value such as false does not open loopback', () => {
  expect(() => readSettings({ SPARKSLICE_REDIRECT_WEB: 'false' })).toThrow('must be the word loopback');
});

test.each([
  ['v.vault.azure.net', true],
  ['v.vault.azure.cn', true],
  ['v.vault.usgovcloudapi.net', true],
  ['vault.azure.net', false],
  ['v.vault.azure.net.other.test', false],
])('%s is a key vault: %s', (host, expected) => {
  expect(isKeyVaultHost(new URL(`https://${host}`))).toBe(expected);
});
