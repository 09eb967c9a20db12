import type { Route } from '../../src/api/route';
import { routes } from '../../src/api/routes';
import { useApp } from '../support/app';
import {
  activity,
  cluster,
  dataset,
  pipeline,
  simpleFactory,
  storage,
  toFiles,
} from '../support/definitions';

const startApp = useApp();

test('each route needs the key that it should, and only health, the console, the schema and a callback with its own token need none', async () => {
  const app = await startApp({ keys: { master: 'master-key', function: 'function-key' } });
  const needed: Record<string, string[]> = { none: [], function: [], master: [] };
  for (const { method, path } of Object.values<Route>(routes)) {
    const refused = async (key: string) => {
      const reply = await fetch(`${app.host.url}/api/${path.replace(/\{\w+\}/g, 'x')}`, {
        method,
        headers: { 'x-functions-key': key },
      });
      expect(await reply.text()).not.toMatch(/runtime\/webhooks|durabletask/);
      return reply.status === 401;
    };
    expect(await refused('master-key')).toBe(false);
    needed[(await refused('function-key')) ? 'master' : (await refused('wrong')) ? 'function' : 'none'].push(
      `${method} ${path}`,
    );
  }
  expect(needed.none.sort()).toEqual([
    'GET console',
    'GET definitions/schema.json',
    'GET health',
    'POST runs/{id}/callbacks/{token}',
  ]);
  expect(needed.master.sort()).toEqual(['PUT definitions', 'PUT files']);
});

test('the OpenAPI document describes every route', async () => {
  const { paths } = await (await startApp()).get('openapi.json');
  const described = Object.entries<object>(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  expect(described.sort()).toEqual(
    Object.values<Route>(routes)
      .map(({ method, path }) => `${method} /${path}`)
      .sort(),
  );
  expect(paths['/schedules/{name}/rerun'].post.requestBody.content['application/json'].schema).toMatchObject({
    required: ['from'],
    properties: { only: { enum: ['failed', 'all'], default: 'failed' } },
  });
});

test('an app with nothing deployed answers with empty lists', async () => {
  const app = await startApp();
  expect(await Promise.all(['schedules', 'pipelines', 'runs'].map(app.get))).toEqual(
    Array(3).fill({ items: [], next: null }),
  );
  expect([await app.get('health'), (await app.get('status')).idle]).toEqual([{ status: 'ok' }, true]);
});

test('a wrong request gets a problem that names the field and the fix', async () => {
  const app = await startApp();
  await app.deploy(simpleFactory(), { backfill: 'none' });
  const monthlyOverMinutes = [
    storage(),
    cluster(),
    dataset('In', { frequency: 'Minute', interval: 1 }, { external: true }),
    dataset('Out', { frequency: 'Month', interval: 1 }),
    pipeline('P', '2020-01-01', '2026-01-01', [activity('Job', 'Out', { inputs: ['In'] })]),
  ];
  const cases: [string, unknown, number, string | undefined, string][] = [
    ['POST definitions/plan', { files: toFiles(monthlyOverMinutes) }, 400, 'limit', 'Ask for at most 11'],
    ['GET schedules/Ott/slices', undefined, 404, 'name', 'The nearest is "Out"'],
    ['GET schedules/Out/slices?from=yesterday', undefined, 400, 'from', 'must be a time such as'],
    ['GET schedules/Out/slices?limit=10001', undefined, 400, 'limit', 'from 1 to 10000'],
    ['GET schedules/Out/slices?state=Done', undefined, 400, 'state', 'one of Waiting'],
    [
      'GET schedules/Out/slices/2026-01-01T00:30:00Z',
      undefined,
      404,
      'start',
      'starts at 2026-01-01T00:00:00Z',
    ],
    ["GET runs/x' or 1 eq 1", undefined, 404, 'id', 'There is no run'],
    ['GET runs?cursor=zzz', undefined, 400, 'cursor', 'previous page'],
    ['POST schedules/Out/rerun', { from: '2026-01-01', dry_run: true }, 400, 'dry_run', 'dryRun'],
    ['POST schedules/Out/rerun?dryRun=true', { from: '2026-01-01' }, 400, 'dryRun', 'JSON body'],
    ['POST schedules/Out/rerun', { from: '2026-01-02', to: '2026-01-01' }, 400, 'to', 'later time'],
    [
      'POST schedules/Out/mark',
      { from: '2026-01-01T00:10', to: '2026-01-01T00:20', state: 'Ready' },
      400,
      'from',
      'No slice',
    ],
    ['POST schedules/Out/mark', '{"from": ', 400, 'body', 'not valid JSON'],
    ['POST schedules/Out/mark', '[]', 400, 'body', 'JSON object'],
    ['POST schedules/Out/stop', undefined, 400, 'name', 'Pause or resume'],
    ['POST pipelines/__proto__/pause', undefined, 404, 'name', 'no pipeline'],
    [
      'POST pipelines/P/runs',
      `{"parameters":${'['.repeat(5000)}${']'.repeat(5000)}}`,
      400,
      'body',
      'nests deeper',
    ],
    ['PUT definitions', { name: 'P', properties: {} }, 400, 'name', 'Use: files'],
    ['PUT definitions', {}, 400, 'files', 'a list such as'],
    ['PUT definitions', { files: ['a.json'] }, 400, 'files.0', 'must be a file'],
    ['PUT definitions', { files: [{ path: '', content: '' }] }, 400, 'files.0.path', "the file's name"],
    ['PUT definitions', { files: [{ path: 'a', content: {} }] }, 400, 'files.0.content', 'one JSON string'],
    ['PUT definitions', { files: [], parameters: 'p.json' }, 400, 'parameters', 'must be a file'],
    ['PUT definitions', { files: [], ifVersion: 3 }, 400, 'ifVersion', 'ifVersion must be text.'],
    ['PUT definitions', { files: [], backfill: 'some' }, 400, 'backfill', '"all", "none" or a time'],
  ];
  for (const [request, body, status, field, detail] of cases) {
    const reply = await app.request(
      request.slice(0, request.indexOf(' ')),
      request.slice(request.indexOf(' ') + 1),
      body,
    );
    expect({ request, ...reply.body }).toMatchObject({
      request,
      status,
      field,
      detail: expect.stringContaining(detail),
    });
  }
  expect(
    (await app.request('POST', 'pipelines/P/pause', undefined, { 'sec-fetch-site': 'cross-site' })).status,
  ).toBe(400);
});

test('lists are filtered and paged', async () => {
  const app = await startApp({
    cluster: { job: ({ args }) => ({ outcome: /T0[13]/.test(args![0]) ? 'fail' : 'succeed' }) },
  });
  await app.run(simpleFactory({ slices: 5 }));
  const hours = async (path: string) => {
    const pages = [await app.get(path)];
    while (pages.at(-1).next) pages.push(await app.get(`${path}&cursor=${pages.at(-1).next}`));
    return pages.map(({ items }) => items.map(({ start }: any) => Number(start.slice(11, 13))));
  };
  expect(await hours('schedules/Out/slices?limit=2')).toEqual([[0, 1], [2, 3], [4]]);
  expect(await hours('schedules/Out/slices?limit=2&order=newest&state=ready')).toEqual([[4, 2], [0]]);
  expect(await hours('schedules/Out/slices?from=2026-01-01T02:30:00+02:00&to=2026-01-01T03:00:00Z')).toEqual([
    [1, 2],
  ]);
  const [whole, outline] = [await app.slices(), await app.slices('Out', '?outcomes=false')];
  expect(outline.map(({ state, runId }) => [state, runId])).toEqual(whole.map(({ state }) => [state, null]));
  expect(await hours('runs?limit=2')).toEqual([[4, 3], [2, 1], [0]]);
  expect(await hours('runs?limit=1&status=Failed&pipeline=p')).toEqual([[3], [1]]);
  expect(await hours("runs?pipeline=x' or '1' eq '1")).toEqual([[]]);
  const runs = await app.runs();
  expect(await hours(`runs?from=${runs[3].createdAt}&to=${runs[1].createdAt}`)).toEqual([[2, 1]]);
});

test('odd names stay text in routes, rows, instance ids and log paths', async () => {
  const app = await startApp();
  const name = "Ventes d'été #1 (€) 日本";
  const job = { getDebugInfo: 'Always', arguments: [] };
  const run = await app.run([
    storage(),
    cluster(),
    dataset(name),
    pipeline(`${name} P`, '2026-01-01', '2026-01-01T01:00', [activity(name, name, { job })]),
  ]);
  expect(await app.slices(encodeURIComponent(name.toUpperCase()))).toMatchObject([
    { schedule: name, state: 'Ready' },
  ]);
  expect(await app.runs(`?pipeline=${encodeURIComponent(`${name} P`)}`)).toHaveLength(1);
  expect((await app.request('GET', run.attempts[0].links.stdout.slice(5))).headers.get('x-log-source')).toBe(
    'copy',
  );
});

test('files are uploaded to the storage that the definitions name, and drafts are planned without being deployed', async () => {
  const app = await startApp();
  const { slices } = await app.post('definitions/plan', {
    files: toFiles(simpleFactory({ slices: 3 })),
    limit: 2,
  });
  expect(slices.map(({ activities }: any) => activities[0].request.args)).toEqual([
    ['Job@2026-01-01T00:00'],
    ['Job@2026-01-01T01:00'],
  ]);
  const upload = () =>
    app.request('PUT', 'files?rootPath=fresh/app&path=files/a%20b.bin', new Uint8Array([0, 255, 1]));
  expect((await upload()).status).toBe(409);
  await app.deploy(simpleFactory(), { backfill: 'none' });
  expect((await upload()).body).toEqual({ container: 'fresh', path: 'app/files/a b.bin', bytes: 3 });
  expect([
    ...(await app.blobs.getContainerClient('fresh').getBlobClient('app/files/a b.bin').downloadToBuffer()),
  ]).toEqual([0, 255, 1]);
});

test('what was meant as a trial, or for another account, is refused and not done', async () => {
  const app = await startApp();
  const files = toFiles(simpleFactory());
  const field = async (method: string, path: string, body: unknown) =>
    (await app.request(method, path, body)).body.field;
  const refused = [await field('PUT', 'definitions?dryRun', { files, backfill: 'none' })];
  await app.deploy(simpleFactory(), { backfill: 'none' });
  refused.push(
    await field('POST', 'schedules/Out/mark?dryRun', { from: '2026-01-01', state: 'Skipped' }),
    await field('POST', 'pipelines/P/pause', { dryRun: true }),
    await field('PUT', 'files?rootPath=wasbs://jobs@other.blob.core.windows.net/app&path=a.py', 'print(2)'),
  );
  expect(refused).toEqual(['dryRun', 'dryRun', 'dryRun', 'path']);
  expect(await app.states()).toEqual(['Ready']);
});

test('a log that cannot be fetched is not said to be gone', async () => {
  const app = await startApp();
  const { runId } = await app.run(simpleFactory());
  jest.spyOn(app.cluster, 'fetch').mockImplementation(async () => new Response('', { status: 502 }));
  expect((await app.request('GET', `runs/${runId}/logs`)).body.detail).toMatch(/could not be read.*502/);
});

test('a chunked body, which the host drops, is refused and empties no file', async () => {
  const app = await startApp();
  await app.deploy(simpleFactory(), { backfill: 'none' });
  const reply = await fetch(`${app.host.url}/api/files?rootPath=jobs/app&path=main.py`, {
    method: 'PUT',
    body: new Blob(['print(2)']).stream(),
    duplex: 'half',
  });
  expect([reply.status, await reply.json()]).toMatchObject([
    411,
    { detail: expect.stringContaining('Content-Length') },
  ]);
  expect((await app.allBlobs())['jobs/app/main.py']).toBe('print(1)');
});
