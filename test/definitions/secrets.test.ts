import * as fc from 'fast-check';
import { replaceSecretMarkers } from '../../src/model/secrets';
import {
  ACCOUNT_KEY,
  cluster,
  entity,
  expectRoundTrip,
  toSourceFiles,
  PASSWORD,
  read,
  readClean,
  containing,
  secure,
  service,
  storage,
  tumbling,
  v1Factory,
  v2Factory,
} from './samples';

const SECRET = 'hunter2-hunter2';
const visible = ({ factory, files, diagnostics }: any) => JSON.stringify([factory, files, diagnostics]);
const expand = (text: string, secrets: any) => replaceSecretMarkers(text, (id) => secrets[id]);

test('credentials are stored by name, and the files keep their layout', () => {
  const content = `// ops\r\n{ "name": "Cluster", /* old: "password": "${SECRET}" */\r\n\t"properties": ${JSON.stringify(cluster().properties)}, }`;
  const result = read([storage(), { path: 'c.json', content }]);
  expect(result.diagnostics).toMatchObject([{ severity: 'warning', file: 'c.json', line: 2 }]);
  expect(result.secrets).toEqual({ 'Cluster.password': PASSWORD, 'Store.accountKey': ACCOUNT_KEY });
  expect(result.files[1]!.content).toBe(
    content.replace(SECRET, '***').replace(PASSWORD, '<secret:Cluster.password>'),
  );
});

test.each([
  [['--db-password', SECRET]],
  [[`--api-key=${SECRET}`]],
  [[`--verbose --token ${SECRET} --fast`]],
  [[`AccountName=a;AccountKey=${SECRET};EndpointSuffix=x`]],
  [[`https://a.blob.core.windows.net/c?sv=1&sig=${SECRET}&sp=r`]],
  [[`jdbc:postgresql://user:${SECRET}@db/sales`]],
  [[`{"user": "a", "password": "${SECRET}"}`]],
  [['--conf', `spark.hadoop.fs.azure.account.key.a.blob.core.windows.net=${SECRET}`]],
  [[`${'A'.repeat(86)}==`]],
  [[`prefix-${PASSWORD}-suffix`]],
])('is found in the arguments %j', (args) => {
  const result = readClean(v1Factory({ typeProperties: { arguments: args } }));
  expect(visible(result)).not.toMatch(/hunter2|AAAAAA|Tr0ub4dor/);
  expect(result.job.arguments.map(({ value }: any) => expand(value, result.secrets))).toEqual(args);
  expectRoundTrip(result);
});

test('ordinary settings stay readable', () => {
  const sparkConfig = {
    'spark.authenticate.secretBitLength': '256',
    'spark.nlp.tokenizer': 'whitespace',
    'spark.secret.name': 'db-login',
    'spark.security.credentials.hive.enabled': 'false',
  };
  const result = readClean(
    v1Factory({
      typeProperties: { arguments: ['--key', 'customer_id', '--password-file', '/etc/login'], sparkConfig },
    }),
  );
  expect(JSON.stringify(result.job)).not.toContain('<secret:');
});

test.each<[string, any[]]>([
  [
    'sparkConfig',
    v2Factory({ typeProperties: { sparkConfig: { 'spark.db.pwd': SECRET, other: secure(`${SECRET}!`) } } }),
  ],
  [
    'a secure default',
    v2Factory(
      {},
      {
        parameters: {
          p: { type: 'SecureString', defaultValue: SECRET },
          q: { type: 'securestring', defaultValue: secure(`${SECRET}!`) },
        },
      },
    ),
  ],
  [
    'a default with a telling name',
    v2Factory({}, { parameters: { AppKey: { type: 'String', defaultValue: SECRET } } }),
  ],
  [
    'a trigger',
    [...v2Factory({}, { parameters: { p: { type: 'SecureString' } } }), tumbling('T', {}, { p: SECRET })],
  ],
  [
    'a global parameter',
    [{ name: 'df', properties: { globalParameters: { dbPassword: { type: 'string', value: SECRET } } } }],
  ],
  [
    'a foreign linked service',
    [
      service('Sql', 'AzureSqlDatabase', { connectionString: `Server=s;Password=${SECRET};Encrypt=True` }),
      service('Ml', 'AzureML', { apiKey: `${SECRET}!` }),
    ],
  ],
  [
    'a foreign activity',
    [
      entity('P', {
        activities: [
          {
            name: 'Call',
            type: 'Custom',
            typeProperties: { headers: { Authorization: `Bearer ${SECRET}` } },
          },
        ],
      }),
    ],
  ],
  [
    'a repeated key',
    [
      {
        path: 'a.json',
        content: `{"name": "S", "properties": {"type": "Ftp", "typeProperties": {"password": "${SECRET}", "password": "other-one"}}}`,
      },
    ],
  ],
  [
    'a broken address',
    [storage(), cluster({ clusterUri: `https://admin:${SECRET}@acme.azurehdinsight.net` })],
  ],
  ['a misspelt key', [storage(), cluster({ pasword: SECRET })]],
  ['a key that does not sound secret', [service('Search', 'AzureSearch', { key: SECRET })]],
  ['a broken setting', [storage(), cluster({ password: SECRET, maxConcurrentJobs: SECRET })]],
])('does not leak from %s', (_where, definitions) => {
  expect(JSON.stringify(definitions)).toContain(SECRET);
  const result = read(definitions);
  expect(visible(result)).not.toContain(SECRET);
  expectRoundTrip(result);
});

test.each([
  ['v2', "@concat('pw: it''s-a-secret', pipeline().RunId)", ''],
  ['v2', "it's-a-secret@{concat('it''s-a-secret')}", ''],
  ['v1', "$$Text.Format('it\\'s-a-secret {0}', SliceStart)", '$$'],
])('expands back to the same %s expression %s', (dialect, argument, prefix) => {
  const [, , ...rest] = (dialect === 'v1' ? v1Factory : v2Factory)({
    typeProperties: { arguments: [argument] },
  });
  const result = readClean([storage(), cluster({ password: "it's-a-secret" }), ...rest]);
  expect(visible(result)).not.toContain('s-a-secret');
  expect(prefix + expand(result.job.arguments[0].source, result.secrets)).toBe(argument);
  expectRoundTrip(result);
});

test('a password that is also a name or part of the syntax breaks neither', () => {
  const [, , ...rest] = v2Factory({ typeProperties: { arguments: ['@pipeline().RunId'] } });
  for (const password of ['pipeline', 'Cluster', 'HDInsight']) {
    expect(readClean([storage(), cluster({ password }), ...rest]).factory).toEqual(
      readClean([storage(), cluster(), ...rest]).factory,
    );
  }
});

describe('reading the returned files again', () => {
  const first = () => readClean(v1Factory({ typeProperties: { arguments: [PASSWORD, '--token', SECRET] } }));

  test('rotates a password everywhere, and changes nothing else', () => {
    const { files, secrets, factory } = first();
    const second = readClean(files, {
      storedSecrets: secrets,
      overrides: { 'Cluster.password': 'rotated-1' },
    });
    expect([second.factory, second.secrets]).toEqual([
      factory,
      { ...secrets, 'Cluster.password': 'rotated-1' },
    ]);
  });

  test('keeps a moved secret apart from a new one in its place', () => {
    const { files, secrets } = first();
    const edited = files.map((file) => ({
      ...file,
      content: file.content.replace('"--token",', '"--token", "brand-new-1", "--x",'),
    }));
    const second = readClean(edited, { storedSecrets: secrets });
    expect(second.job.arguments.map(({ value }: any) => expand(value, second.secrets))).toEqual([
      PASSWORD,
      '--token',
      'brand-new-1',
      '--x',
      SECRET,
    ]);
  });

  test('without the secrets says which are missing', () => {
    expect(read(first().files).errors).toEqual(
      containing(
        '"password" is a marker',
        'Cluster.password, which is not stored',
        'Daily.Job.arguments[2]',
        '"accountKey" is a marker',
      ),
    );
  });

  test('gives the same factory and secrets, whatever they are', async () => {
    const secret = fc
      .string({ unit: fc.constantFrom(...'aZ9 \'"\\{}$&=;/[]é'), maxLength: 8 })
      .map((tail) => `s3cr3t${tail}`);
    await fc.assert(
      fc.property(secret, secret, secret, fc.boolean(), (password, token, override, isV1) => {
        const args = [`x${password}y`, '--token', token, '<your access key>'];
        const [, , ...rest] = (isV1 ? v1Factory : v2Factory)({ typeProperties: { arguments: args } });
        const overrides = {
          [`${isV1 ? 'Daily' : 'Etl'}.Job.arguments[3]`]: override,
          'Cluster.userName': 'ops',
        };
        const result = read(toSourceFiles([storage(), cluster({ password }), ...rest]), { overrides });
        // Some of these characters are ones that YARN changes in an argument.
        expect([result.errors, result.warnings.filter((each) => !each.includes('YARN'))]).toEqual([[], []]);
        expect(visible(result)).not.toContain('s3cr3t');
        expect(result.secrets['Cluster.password']).toBe(password);
        expect(result.job.arguments.map(({ value }: any) => expand(value, result.secrets))).toEqual([
          ...args.slice(0, 3),
          override,
        ]);
        expectRoundTrip(result);
      }),
      { seed: 11, numRuns: 150 },
    );
  });
});
