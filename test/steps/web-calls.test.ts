import { serveAzure, SimulatedAzure } from '../../src/local/azure';
import { MINUTE, SECOND, type TestApp, useApp } from '../support/app';
import {
  declare,
  findActivity,
  listArguments,
  runMain,
  scriptByArguments,
  setVariable,
  startMain,
  whenEnded,
} from '../support/control-flow';
import { STORAGE_KEY } from '../support/definitions';
import { expression, reference, spark, step } from '../support/v2-definitions';
import { useWebServers } from '../support/web-server';

const SECRET = 'Hush-hush-0123456789';
const PUBLIC_URL = 'https://app.example';

const startApp = useApp();
const startServer = useWebServers();
const azure = new SimulatedAzure({
  now: Date.now,
  clusterUrl: '',
  secret: ({ name }) => `${SECRET}-${name}`,
});
let azureServer: Awaited<ReturnType<typeof serveAzure>>;
beforeAll(async () => (azureServer = await serveAzure(azure)));
afterAll(() => azureServer.stop());

const start = (settings = {}) =>
  startApp({
    cluster: { job: scriptByArguments },
    settings: {
      SPARKSLICE_REDIRECT_WEB: 'loopback',
      SPARKSLICE_REDIRECT_AZURE: azureServer.url,
      SPARKSLICE_PUBLIC_URL: PUBLIC_URL,
      ...settings,
    },
  });
const web = (url: unknown, settings = {}, { name = 'Call', ...more }: any = {}) =>
  step(name, 'WebActivity', { url, method: 'GET', ...settings }, more);
const post = (url: unknown, settings = {}, more = {}) =>
  web(url, { method: 'POST', body: {}, ...settings }, more);
const after = (name: string, condition = 'Succeeded') => ({ after: { [name]: condition } });
const basic = {
  authentication: { type: 'Basic', username: 'me', password: { type: 'SecureString', value: SECRET } },
};
const vault = {
  name: 'Vault',
  properties: { type: 'AzureKeyVault', typeProperties: { baseUrl: 'https://kv.vault.azure.net' } },
};

async function expectNowhere(app: TestApp, secret: string) {
  const runs = await Promise.all(
    (await app.runs()).flatMap(({ runId }) =>
      ['', '/history', '/activities'].map((part) => app.get(`runs/${runId}${part}`)),
    ),
  );
  const blobs = Object.entries(await app.allBlobs()).filter(
    ([path]) => !path.startsWith('sparkslice-private/'),
  );
  expect(JSON.stringify([runs, await app.allRows(), blobs, app.logs])).not.toContain(secret);
}

describe('a WebActivity', () => {
  test('sends its request, and its response is its output', async () => {
    const [app, server] = [
      await start(),
      await startServer(() => ({ headers: { 'X-Count': '2' }, body: '{"id": 9007199254740993}' })),
    ];
    const settings = {
      headers: { 'X-Run': expression('@pipeline().Pipeline') },
      body: { day: '@{pipeline().parameters.day}', n: 1 },
    };
    const run = await runMain(
      app,
      [
        post(`${server.url}/hook?a=1`, settings),
        spark('Use', { args: ["@{activity('Call').output.id}"], ...after('Call') }),
      ],
      { parameters: declare({ day: 'String' }), given: { day: 'mon "1"' } },
    );
    expect(server.requests).toMatchObject([
      {
        method: 'POST',
        path: '/hook?a=1',
        headers: { 'x-run': 'Main', 'content-type': 'application/json' },
        body: '{"day":"mon \\"1\\"","n":1}',
      },
    ]);
    expect(listArguments(app)).toEqual(['9007199254740993']);
    expect(findActivity(run, 'Call').output).toMatchObject({
      ADFHttpStatusCodeInResponse: '200',
      ADFWebActivityResponseHeaders: { 'X-Count': '2' },
    });
    expect(run.attempts[0]).toMatchObject({
      kind: 'webCall',
      request: { method: 'POST', url: `${server.url}/hook?a=1`, body: { n: 1 } },
    });
  });

  test.each([
    ['', ''],
    ['plain', 'plain'],
    ['[1]', '[1]'],
    ['{}', undefined],
  ])('answered with %j has Response %j', async (body, expected) => {
    const [app, server] = [await start(), await startServer(() => ({ body }))];
    expect(findActivity(await runMain(app, [web(server.url)]), 'Call').output.Response).toBe(expected);
  });

  test('is retried after a bad status and a lost reply, once for each attempt', async () => {
    const [app, server] = [
      await start(),
      await startServer((_, count) => (count === 2 ? 'reset' : { status: 503, body: 'Try\nlater.' })),
    ];
    const run = await runMain(app, [
      post(server.url, {}, { policy: { retry: 2, retryIntervalInSeconds: 40 } }),
    ]);
    const failure = { code: '2108', message: `${new URL(server.url).host} answered HTTP 503: Try later.` };
    expect(run.attempts.map(({ error }) => error)).toEqual([
      failure,
      { code: '2108', message: expect.stringContaining('The server may have carried out the request.') },
      failure,
    ]);
    expect([
      server.requests.length,
      Math.round((Date.parse(run.endedAt) - Date.parse(run.startedAt)) / (10 * SECOND)),
    ]).toEqual([3, 8]);
  });

  test.each([
    [{ httpRequestTimeout: '00:00:01' }, {}, '2108'],
    [{}, { policy: { timeout: '00:00:01' } }, 'TimedOut'],
  ])('gives up a server that does not answer: %j %j', async (settings, more, code) => {
    const [app, server] = [await start(), await startServer(() => 'hang')];
    expect((await runMain(app, [post(server.url, settings, more)])).error.code).toBe(code);
  });

  test('stops waiting for a response at a cancel', async () => {
    const app = await start();
    const server = await startServer(async () => (await app.post(`runs/${await started}/cancel`), 'hang'));
    const started = startMain(app, [post(server.url, { httpRequestTimeout: '00:05:00' })]);
    expect((await whenEnded(app, await started)).status).toBe('Cancelled');
  });

  test('takes a response of 4 MB, and fails on a larger one', async () => {
    const [app, server] = [
      await start(),
      await startServer(({ path }) => ({ body: { text: 'x'.repeat(Number(path.slice(1))) } })),
    ];
    const run = await runMain(
      app,
      [
        web(`${server.url}/4194000`),
        setVariable('Size', 'n', "@length(activity('Call').output.text)", after('Call')),
        web(`${server.url}/4194305`, {}, { name: 'Large' }),
      ],
      { variables: declare({ n: 'Integer' }) },
    );
    expect([run.variables.n, run.error.code]).toEqual([4_194_000, '2001']);
    expect(findActivity((await app.runs())[0], 'Call').output).toMatch(/^\(a value of 4194\d+ bytes\)$/);
  });

  test('adds the linked services that it lists to its body', async () => {
    const [app, server] = [await start(), await startServer()];
    await runMain(app, [post(server.url, { body: '{"a": 1}', linkedServices: [reference('Storage')] })]);
    expect(JSON.parse(server.requests[0].body)).toMatchObject({
      a: 1,
      linkedServices: [{ name: 'Storage' }],
    });
    expect(server.requests[0].body).toContain(STORAGE_KEY);
    await expectNowhere(app, STORAGE_KEY);
  });
});

describe('a 202 with Location', () => {
  const accepted = (location: string) => ({
    status: 202,
    headers: { Location: location, 'Retry-After': '60' },
  });

  test('is polled as often as the server says, through a 503, with the login', async () => {
    const app = await start();
    const times: number[] = [];
    const answers = [
      accepted(`/status?code=${SECRET}`),
      { status: 503, headers: { 'Retry-After': '120' } },
      accepted('/moved'),
      { body: { rows: 3 } },
    ];
    const server = await startServer((_, count) => (times.push(app.clock.now()), answers[count - 1]));
    const run = await runMain(app, [post(`${server.url}/start`, basic)]);
    const login = `Basic ${btoa(`me:${SECRET}`)}`;
    expect(server.requests.map(({ method, path, headers }) => [method, path, headers.authorization])).toEqual(
      [
        ['POST', '/start', login],
        ['GET', `/status?code=${SECRET}`, login],
        ['GET', `/status?code=${SECRET}`, login],
        ['GET', '/moved', login],
      ],
    );
    expect([
      times.map((at) => Math.floor((at - times[0]) / MINUTE)),
      findActivity(run, 'Call').output.rows,
    ]).toEqual([[0, 1, 3, 4], 3]);
    await expectNowhere(app, SECRET);
  });

  test('at another origin gets no login and no header', async () => {
    const [app, other] = [await start(), await startServer()];
    const server = await startServer(() => accepted(other.url));
    expect((await runMain(app, [post(server.url, { ...basic, headers: { 'X-Team': 'a' } })])).status).toBe(
      'Succeeded',
    );
    expect(Object.keys(other.requests[0].headers).filter((name) => /authorization|team/.test(name))).toEqual(
      [],
    );
  });

  test.each([
    ['is not followed with turnOffAsync', { turnOffAsync: true }, () => accepted('/s'), undefined],
    ['ends at the timeout', {}, () => accepted('/s'), 'TimedOut'],
    [
      'fails with a status that says so',
      {},
      (count) => (count === 1 ? accepted('/s') : { status: 500 }),
      '2108',
    ],
    [
      'has an unknown outcome once its status cannot be read',
      {},
      (count) => (count === 1 ? accepted('/s') : { status: 502 }),
      'OutcomeUnknown',
    ],
  ])('%s', async (_, settings, answer, code) => {
    const [app, server] = [await start(), await startServer((_, count) => answer(count))];
    const run = await runMain(app, [post(server.url, settings, { policy: { timeout: '00:20:00' } })]);
    expect([run.error?.code, server.requests.filter(({ method }) => method === 'POST').length]).toEqual([
      code,
      1,
    ]);
  });
});

describe('credentials', () => {
  const fromVault = { type: 'AzureKeyVaultSecret', store: reference('Vault'), secretName: 'pw' };

  test.each([
    [{ type: 'Basic', username: 'me', password: fromVault }, `Basic ${btoa(`me:${SECRET}-pw`)}`],
    [
      { type: 'MSI', resource: 'https://api.example/' },
      'Bearer stand-in-token-for-https://api.example/.default',
    ],
    [
      {
        type: 'ServicePrincipal',
        userTenant: 't',
        username: 'app',
        password: fromVault,
        resource: 'api://x',
      },
      'Bearer stand-in-token-for-api://x/.default',
    ],
  ])('of %j are sent, and masked where the server repeats them', async (authentication, header) => {
    const [app, server] = [
      await start(),
      await startServer(({ headers }) => ({ body: { got: headers.authorization } })),
    ];
    const run = await runMain(app, [web(server.url, { authentication })], { others: [vault] });
    expect([server.requests[0].headers.authorization, findActivity(run, 'Call').output.got]).toEqual([
      header,
      `${header.split(' ')[0]} ***`,
    ]);
  });

  test("a Key Vault secret that is read with the app's identity reaches a job, and is shown nowhere", async () => {
    const app = await start();
    const read = web('https://kv.vault.azure.net/secrets/@{pipeline().parameters.name}?api-version=7.0', {
      authentication: { type: 'MSI', resource: 'https://vault.azure.net' },
    });
    const run = await runMain(
      app,
      [
        read,
        setVariable('Keep', 'v', "@activity('Call').output.value", after('Call')),
        spark('Use', { args: ['fail', "@variables('v')"], ...after('Keep') }),
      ],
      { parameters: declare({ name: 'String' }), variables: declare({ v: 'String' }), given: { name: 'db' } },
    );
    expect([listArguments(app), run.variables, findActivity(run, 'Call').output]).toEqual([
      [`fail ${SECRET}-db`],
      { v: '***' },
      '***',
    ]);
    await expectNowhere(app, SECRET);
  });

  test('secureInput and secureOutput hide what is sent and received, also in an error', async () => {
    const [app, server] = [
      await start(),
      await startServer(({ body }) => ({ status: 400, body: `No: ${body} and received-text` })),
    ];
    const policy = { secureInput: true, secureOutput: true };
    const run = await runMain(app, [
      post(server.url, { body: expression("@concat('sent', '-text')") }, { policy }),
    ]);
    expect([server.requests[0].body, run.error.message]).toEqual([
      'sent-text',
      `${new URL(server.url).host} answered HTTP 400: ***`,
    ]);
    for (const text of ['sent-text', 'received-text']) await expectNowhere(app, text);
  });

  test('a token in a response is masked by its name', async () => {
    const [app, server] = [
      await start(),
      await startServer(() => ({
        headers: { 'Set-Cookie': `s=${SECRET}2` },
        body: { access_token: SECRET, expires_in: 5 },
      })),
    ];
    const headers = { Authorization: expression("Bearer @{activity('Call').output.access_token}") };
    const run = await runMain(app, [
      web(server.url),
      web(server.url, { headers }, { name: 'Use', ...after('Call') }),
    ]);
    expect([findActivity(run, 'Call').output, server.requests[1].headers.authorization]).toEqual([
      expect.objectContaining({ access_token: '***', expires_in: 5 }),
      `Bearer ${SECRET}`,
    ]);
    await expectNowhere(app, SECRET);
  });

  describe('go only to a host that the definition fixes', () => {
    const parameters = {
      url: { type: 'String', defaultValue: '' },
      key: { type: 'SecureString', defaultValue: SECRET },
    };
    const [given, key] = [expression('@pipeline().parameters.url'), expression('@pipeline().parameters.key')];
    const variables = declare({ v: 'String' });

    test.each<[string, object[]]>([
      ['a login', [web(given, basic)]],
      ['a secret in the body', [post(given, { body: { key } })]],
      ['a secret in a header', [web(given, { headers: { 'X-Any': key } })]],
      ['a secret in the address', [web('@{pipeline().parameters.url}/@{base64(pipeline().parameters.key)}')]],
      ['linked services', [post(given, { linkedServices: [reference('Storage')] })]],
      [
        'a host that a parameter completes',
        [web("@concat('http://127.0.0.1', substring(pipeline().parameters.url, 16, 6))", basic)],
      ],
      [
        'an address that passed through a variable',
        [
          setVariable('Keep', 'v', "@concat(pipeline().parameters.url, '/', pipeline().parameters.key)"),
          web("@variables('v')", {}, after('Keep')),
        ],
      ],
    ])('%s', async (_, activities) => {
      const [app, server] = [await start(), await startServer()];
      const run = await runMain(app, activities, { parameters, variables, given: { url: server.url } });
      expect([run.error.code, server.requests]).toEqual(['WebCallRefused', []]);
      expect(run.error.message).toContain('add 127.0.0.1 to the app setting SPARKSLICE_CREDENTIAL_HOSTS.');
    });

    test('or that the app setting lists', async () => {
      const [app, server] = [await start({ SPARKSLICE_CREDENTIAL_HOSTS: '127.0.0.1' }), await startServer()];
      expect(
        (await runMain(app, [web(given, basic)], { parameters, given: { url: server.url } })).status,
      ).toBe('Succeeded');
    });

    test("but a caller's own secret may go where the caller says", async () => {
      const [app, server] = [await start(), await startServer()];
      await runMain(app, [post(given, { body: key })], {
        parameters,
        given: { url: server.url, key: 'my-own-secret' },
      });
      expect(server.requests.map(({ body }) => body)).toEqual(['my-own-secret']);
    });

    test('and never over plain HTTP', async () => {
      const run = await runMain(await start(), [web('http://api.example.invalid/x', basic)]);
      expect(run.error).toEqual({
        code: 'WebCallRefused',
        message: expect.stringContaining('would go over plain HTTP'),
      });
    });
  });
});

describe('a WebHook', () => {
  const hook = (url: string, settings = {}) =>
    step('Hook', 'WebHook', { url, method: 'POST', body: { a: 1 }, timeout: '00:10:00', ...settings });
  const toPath = (body: string) => JSON.parse(body).callBackUri.slice(`${PUBLIC_URL}/api/`.length);

  async function startHook(settings = {}) {
    const [app, server] = [await start(), await startServer()];
    const runId = await startMain(app, [hook(server.url, settings)]);
    await app.advance(MINUTE);
    return { app, runId, path: toPath(server.requests[0].body) };
  }

  test('waits for its callback, whose address works once and is kept nowhere', async () => {
    const { app, runId, path } = await startHook();
    expect((await app.get(`runs/${runId}`)).reason).toBe('It waits for the callback.');
    const statuses = [];
    for (const each of [`${path}x`, path, path])
      statuses.push((await app.request('POST', each, { rows: 2 })).status);
    const run = await whenEnded(app, runId, SECOND);
    expect([statuses, run.status, run.activities[0].output]).toEqual([
      [404, 200, 404],
      'Succeeded',
      { rows: 2 },
    ]);
    await expectNowhere(app, path.split('/').at(-1));
  });

  test('fails as its callback reports, and takes none that it cannot read', async () => {
    const { app, runId, path } = await startHook({ reportStatusOnCallBack: true });
    expect((await app.request('POST', path, '{"StatusCode": "500"')).status).toBe(400);
    await app.post(path, {
      output: { n: 1 },
      Error: { ErrorCode: 'E7', Message: 'No luck.' },
      StatusCode: '403',
    });
    expect((await whenEnded(app, runId)).activities[0]).toMatchObject({
      error: { code: 'E7', message: 'No luck.' },
      output: { n: 1 },
    });
  });

  test('times out, and then takes no callback', async () => {
    const { app, runId, path } = await startHook();
    expect((await whenEnded(app, runId)).error).toEqual({
      code: 'TimedOut',
      message: 'No callback came within the timeout of 10 min.',
    });
    expect((await app.request('POST', path, {})).status).toBe(404);
  });

  test('takes a callback that comes before the response', async () => {
    const app = await start();
    const server = await startServer(async ({ body }) => (await app.post(toPath(body), { early: true }), {}));
    expect((await runMain(app, [hook(server.url)])).activities[0]).toMatchObject({
      status: 'Succeeded',
      output: { early: true },
    });
  });
});

describe('an AzureFunctionActivity', () => {
  const functionApp = (functionAppUrl: string) => ({
    name: 'App',
    properties: {
      type: 'AzureFunction',
      typeProperties: { functionAppUrl, functionKey: { type: 'SecureString', value: SECRET } },
    },
  });
  const call = step(
    'Call',
    'AzureFunctionActivity',
    { functionName: 'start/a?x=1', method: 'POST', body: 'go' },
    { linkedServiceName: reference('App') },
  );

  test('sends its key, and a WebActivity can follow the status address that it gives', async () => {
    const [app, code] = [await start(), 'k'.repeat(40)];
    const server = await startServer(({ method }) =>
      method === 'POST'
        ? {
            status: 202,
            headers: { Location: '/no' },
            body: { statusQueryGetUri: `${server.url}/status?code=${code}` },
          }
        : {},
    );
    const run = await runMain(
      app,
      [call, web("@activity('Call').output.statusQueryGetUri", {}, { name: 'Status', ...after('Call') })],
      {
        others: [functionApp(`${server.url}/`)],
      },
    );
    expect([
      run.status,
      server.requests.map(({ path, headers }) => [path, headers['x-functions-key']]),
    ]).toEqual([
      'Succeeded',
      [
        ['/api/start/a?x=1', SECRET],
        [`/status?code=${code}`, undefined],
      ],
    ]);
    for (const secret of [SECRET, code]) await expectNowhere(app, secret);
  });

  test('fails unless it is answered with an object', async () => {
    const [app, server] = [await start(), await startServer(() => ({ body: '[1]' }))];
    expect((await runMain(app, [call], { others: [functionApp(server.url)] })).error.code).toBe('3603');
  });
});

test('a response that is over 4 MB only as JSON fails with 2001, and is not asked for again', async () => {
  const [app, server] = [await start(), await startServer(() => ({ body: '"a","b"\n'.repeat(400_000) }))];
  const run = await runMain(app, [post(server.url, {}, { policy: { retry: 1 } })]);
  expect([run.error.code, server.requests.length]).toEqual(['2001', 1]);
});

test.each([
  ['an object', { credentials: { value: SECRET } }],
  ['a list', { secrets: [SECRET] }],
  ['a response that is a list', [{ access_token: SECRET }]],
])('a member that is named like a secret is masked in %s', async (_title, body) => {
  const [app, server] = [await start(), await startServer(() => ({ body }))];
  expect((await runMain(app, [web(server.url)])).status).toBe('Succeeded');
  await expectNowhere(app, SECRET);
});

test("an activity's error can be read whether it has succeeded or failed", async () => {
  const app = await start();
  const read = (name: string) =>
    setVariable(
      `Read ${name}`,
      name,
      `@concat(activity('${name}').error.errorCode, '/', activity('${name}').error.failureType)`,
      after(name, 'Completed'),
    );
  const activities = [
    spark('Good'),
    web('https://a.test', { headers: expression('@add(1, 1)') }, { name: 'Bad' }),
    read('Good'),
    read('Bad'),
  ];
  const run = await runMain(app, activities, { variables: declare({ Good: 'String', Bad: 'String' }) });
  expect(run.variables).toEqual({ Good: '/', Bad: '2105/UserError' });
});
