import { useApp } from '../support/app';
import { toFiles } from '../support/definitions';
import {
  accountId,
  blobEvent,
  blobTrigger,
  customEvent,
  customTrigger,
  eventFactory,
  loadPipeline,
  toCloudEvent,
  topicId,
} from '../support/events';
import { linkedServices, pipeline, spark, step } from '../support/v2-definitions';

const startApp = useApp();

async function startWith(definitions: object[], options = {}) {
  const app = await startApp(options);
  await app.deploy(definitions);
  return app;
}

const NONE = { accepted: 0, duplicates: 0, ignored: 0, unmatched: 0, rejected: [] };

describe('a blob event', () => {
  test('starts each pipeline once, however often and in whichever schema it comes, and its run shows it', async () => {
    const args = ['@pipeline().TriggerType', '@pipeline().TriggerName', '@pipeline().parameters.path'];
    const audit = pipeline('Audit', [spark('Job', { args })], { parameters: { path: { type: 'String' } } });
    const app = await startWith([...eventFactory(blobTrigger({ targets: ['Load', 'Audit'] })), audit]);
    const event = blobEvent('landing/in/2026/Å b%20#1.csv');
    const replies = await Promise.all([app.post('events', [event]), app.post('events', [event, event])]);
    expect(replies[0].accepted + replies[1].accepted).toBe(1);
    await app.untilIdle();
    await app.jumpTo('2026-02-01T23:00:00Z');
    expect(await app.post('events', toCloudEvent(event))).toEqual({ ...NONE, duplicates: 1 });
    await app.untilIdle();

    expect(app.cluster.jobs.map(({ request }) => request.args).sort()).toEqual([
      ['BlobEventsTrigger', 'OnFile', 'landing/in/2026/Å b%20#1.csv'],
      ['landing/in/2026/Å b%20#1.csv'],
    ]);
    const shown = {
      id: event.id,
      eventType: event.eventType,
      subject: event.subject,
      topic: accountId(),
      eventTime: '2026-02-01T00:00:10.123Z',
    };
    const [run] = await app.runs('?pipeline=Load');
    expect(run).toMatchObject({ status: 'Succeeded', schedule: null });
    expect(run.trigger).toEqual({ type: 'BlobEventsTrigger', name: 'OnFile', event: shown });
    expect((await app.get('event-triggers/onfile/events')).items).toMatchObject([
      {
        ...shown,
        data: event.data,
        ignored: null,
        runs: [
          { pipeline: 'Load', runId: run.runId, status: 'Succeeded' },
          { pipeline: 'Audit', status: 'Succeeded' },
        ],
      },
    ]);
  });

  test('matches by account, type, prefix and suffix, and only once its file is committed', async () => {
    const app = await startWith(eventFactory(blobTrigger({ blobPathEndsWith: '.csv' })));
    const wanted = [
      blobEvent('landing/in/a.csv'),
      blobEvent('landing/IN/b.CSV', { topic: accountId().toLowerCase() }),
      blobEvent('landing/in/c.csv', { data: { api: 'FlushWithClose' } }),
    ];
    const others = [
      blobEvent('landing/inner/d.csv'),
      blobEvent('landing2/in/d.csv'),
      blobEvent('landing/in/d.csv.tmp'),
      blobEvent('landing/in/e.csv', { topic: accountId('account2') }),
      blobEvent('landing/in/f.csv', { eventType: 'Microsoft.Storage.BlobDeleted' }),
      blobEvent('landing/in/g.csv', { data: { contentLength: 0 } }),
    ];
    expect(await app.post('events', [...others, ...wanted])).toEqual({ ...NONE, accepted: 3, unmatched: 6 });
    await app.untilIdle();
    expect(app.launched().sort()).toEqual(['landing/IN/b.CSV', 'landing/in/a.csv', 'landing/in/c.csv']);
  });

  test("of an empty or deleted blob counts where the trigger asks for it, but never ADLS Gen2's first", async () => {
    const events = ['Microsoft.Storage.BlobCreated', 'Microsoft.Storage.BlobDeleted'];
    const parameters = { path: '@{trigger().outputs.body.folderPath}|@{trigger().outputs.body.fileName}' };
    const app = await startWith(
      eventFactory(
        blobTrigger({ events, parameters, ignoreEmptyBlobs: false, blobPathBeginsWith: undefined }),
      ),
    );
    await app.post('events', [
      blobEvent('landing/_SUCCESS', { id: '1', data: { api: 'CreateFile', contentLength: 0 } }),
      blobEvent('landing/_SUCCESS', { id: '2', data: { api: 'FlushWithClose', contentLength: 0 } }),
      blobEvent('landing/x/blobs/gone', { eventType: events[1], data: { contentLength: undefined } }),
    ]);
    await app.untilIdle();
    expect(app.launched().sort()).toEqual(['landing/x/blobs|gone', 'landing|_SUCCESS']);
  });

  test("cannot run a command through its file's name, while the trigger's own text may", async () => {
    const parameters = { path: '@triggerBody().fileName', host: '`hostname`' };
    const args = ['@pipeline().parameters.path', '@pipeline().parameters.host'];
    const declared = { path: { type: 'String' }, host: { type: 'String' } };
    const load = pipeline('Load', [spark('Job', { args })], { parameters: declared });
    const app = await startWith([...linkedServices, load, blobTrigger({ parameters })]);
    await app.post(
      'events',
      ['\\$(id).csv', '`id`.csv', 'a.csv'].map((name) => blobEvent(`landing/in/${name}`)),
    );
    await app.untilIdle();
    expect(app.cluster.jobs.map(({ request }) => request.args)).toEqual([['a.csv', '`hostname`']]);
    expect((await app.runs('?status=Failed')).map(({ error }) => error.code)).toEqual([
      'InvalidJob',
      'InvalidJob',
    ]);
  });

  test('for a pipeline that cannot run is listed with the reason, and starts nothing', async () => {
    const blocked = pipeline('Load', [step('Flow', 'ExecuteDataFlow', {})], {
      parameters: { path: { type: 'String' } },
    });
    const app = await startWith([...linkedServices, blocked, blobTrigger()]);
    await app.post('events', [blobEvent('landing/in/a.csv')]);
    expect((await app.get('event-triggers/OnFile/events')).items[0].runs).toEqual([
      {
        pipeline: 'Load',
        runId: null,
        status: 'Skipped',
        reason: expect.stringContaining('ExecuteDataFlow'),
        error: null,
      },
    ]);
    expect(await app.runs()).toEqual([]);
    expect((await app.get('status')).idle).toBe(true);
  });
});

describe('a custom event', () => {
  test('matches by topic, type and subject, and keeps the spelling of its numbers', async () => {
    const app = await startWith(
      eventFactory(customTrigger({ subjectBeginsWith: 'Shops/', subjectEndsWith: 'oslo' })),
    );
    const events = [
      customEvent('1', { path: 'one' }, { eventType: 'orders.exported' }),
      // Its publisher has used the id again.
      customEvent('1', { path: 'BIG' }, { subject: 'shops/east/oslo' }),
      customEvent('2', { path: 'type' }, { eventType: 'Orders.Deleted' }),
      customEvent('3', { path: 'subject' }, { subject: 'shops/bergen' }),
      customEvent('4', { path: 'topic' }, { topic: topicId('orders2') }),
    ];
    await app.post('events', JSON.stringify(events).replace('"BIG"', '1234567890123456789'));
    const fromPublisher = (id: string) => toCloudEvent(customEvent(id, { path: id }, { topic: '/my/app' }));
    await app.post(`events?topic=${encodeURIComponent(topicId())}`, fromPublisher('cloud'));
    await app.post(`events?topic=${encodeURIComponent(topicId('other'))}`, fromPublisher('elsewhere'));
    await app.untilIdle();
    expect(app.launched().sort()).toEqual(['1234567890123456789', 'cloud', 'one']);
  });

  test("is told from another publisher's of the same id", async () => {
    const app = await startWith(eventFactory(customTrigger()));
    const events = ['oslo', 'bergen', 'oslo'].map((path) =>
      toCloudEvent(customEvent('1', { path }, { topic: `/shops/${path}` })),
    );
    expect(await app.post('events', events)).toEqual({ ...NONE, accepted: 2, duplicates: 1 });
    await app.untilIdle();
    expect(app.launched().sort()).toEqual(['bergen', 'oslo']);
  });

  test('that lacks a key fails with the reason and an alert, and can be rerun once the trigger is corrected', async () => {
    const alerts: any[] = [];
    const app = await startWith(eventFactory(customTrigger()), {
      settings: { SPARKSLICE_ALERT_WEBHOOK_URL: 'https://hooks.test/alerts' },
      fetch: async (_: unknown, init: any) => (alerts.push(JSON.parse(init.body)), new Response('')),
    });
    await app.post('events', [customEvent('1', { file: 'a.csv' }), customEvent('2', { path: 'b.csv' })]);
    await app.until(() => alerts.length > 0);
    const [failed, ...others] = await app.runs('?status=Failed');
    expect([others, failed.attempts, app.launched()]).toEqual([[], [], ['b.csv']]);
    expect(failed.error).toEqual({
      code: 'InvalidEvent',
      message: expect.stringMatching(
        /^Trigger OnOrder could not give Load its parameters.*no property path/s,
      ),
    });
    expect(alerts).toMatchObject([
      { type: 'RunFailed', runs: [{ runId: failed.runId, code: 'InvalidEvent' }] },
    ]);
    const listed = (await app.get('event-triggers/OnOrder/events')).items.find(({ id }: any) => id === '1');
    expect(listed).toMatchObject({
      data: { file: 'a.csv' },
      runs: [{ status: 'Failed', error: failed.error }],
    });

    const refused = await app.request('POST', `runs/${failed.runId}/rerun`, {});
    expect([refused.status, refused.body.detail]).toEqual([409, failed.error.message]);
    await app.deploy(eventFactory(customTrigger({ parameters: { path: '@triggerBody().event.data.file' } })));
    await app.post('schedules/OnOrder/stop');
    const { runId } = await app.post(`runs/${failed.runId}/rerun`, {});
    await app.untilIdle();
    expect(await app.get(`runs/${runId}`)).toMatchObject({
      status: 'Succeeded',
      trigger: { event: { id: '1' } },
    });
    expect(app.launched()).toEqual(['b.csv', 'a.csv']);
  });

  test('gives its secrets to the job and to its rerun, and to no reply, log or row', async () => {
    const declared = { login: { type: 'SecureString' }, url: { type: 'String' }, pin: { type: 'String' } };
    const args = Object.keys(declared).map((name) => `@pipeline().parameters.${name}`);
    const parameters = {
      login: '@triggerBody().event.data.who',
      url: '@triggerBody().event.data.url',
      pin: { type: 'SecureString', value: 'x4821' },
    };
    const app = await startWith([
      ...linkedServices,
      pipeline('Load', [spark('Job', { args })], { parameters: declared }),
      customTrigger({ parameters }),
      loadPipeline({}, 'Other'),
      customTrigger({ name: 'Plain', targets: ['Other'], parameters: { path: 'p' }, events: ['Other'] }),
    ]);
    const url = 'https://a.test/x?sig=c2lnbmF0dXJlMTIz';
    await app.post('events', [
      customEvent('1', { who: 'q7z9k', url }),
      customEvent('2', { password: 'hunter2', size: 3 }, { eventType: 'Other' }),
    ]);
    await app.untilIdle();
    await app.post(`runs/${(await app.runs('?pipeline=Load'))[0].runId}/rerun`, {});
    await app.untilIdle();

    const sent = app.cluster.jobs.map(({ request }) => request.args).filter((each) => each!.length > 1);
    expect(sent).toEqual(Array(2).fill(['q7z9k', url, 'x4821']));
    const events = await Promise.all(
      ['OnOrder', 'Plain'].map((name) => app.get(`event-triggers/${name}/events`)),
    );
    expect(events.map(({ items }) => items[0].data)).toEqual(['***', { password: '***', size: 3 }]);
    const runs = await Promise.all((await app.runs()).map(({ runId }) => app.get(`runs/${runId}`)));
    const blobs = Object.entries(await app.allBlobs()).filter(
      ([path]) => !path.startsWith('sparkslice-private/'),
    );
    expect(JSON.stringify([events, runs, blobs, app.logs, await app.allRows()])).not.toMatch(
      /q7z9k|c2lnbmF0dXJl|x4821|hunter2/,
    );
  });

  test('of 1 MB is taken, though its parameters may not be that large', async () => {
    const app = await startWith(eventFactory(customTrigger()));
    const large = 'x'.repeat(1_000_000);
    await app.post('events', [customEvent('1', { path: 'small', large }), customEvent('2', { path: large })]);
    await app.untilIdle();
    expect(app.launched()).toEqual(['small']);
    expect((await app.runs('?status=Failed'))[0].error.message).toContain('over 64 KB');
  });
});

describe('a malformed delivery', () => {
  test('is refused with its fault', async () => {
    const app = await startWith(eventFactory());
    const good = blobEvent('landing/in/a.csv');
    const cases: [unknown, number, string, RegExp][] = [
      ['', 400, 'body', /is empty/],
      ['[{"id": ', 400, 'body', /not valid JSON/],
      ['"text"', 400, 'body', /must be a JSON object/],
      [[{ ...good, id: undefined }], 400, 'id', /"id" is missing/],
      [[{ ...good, id: {} }], 400, 'id', /"id" must be text/],
      [[{ ...good, id: 'x'.repeat(3000) }], 400, 'id', /over 2048/],
      [{ ...good, eventType: ' ' }, 400, 'eventType', /"eventType" is missing/],
      [{ ...toCloudEvent(good), type: undefined }, 400, 'type', /"type" is missing/],
      [
        [{ ...good, subject: 'landing/in/a.csv' }, null],
        400,
        'subject',
        /^No event is valid.*"subject" must be/,
      ],
      [
        { ...good, eventType: 'Microsoft.EventGrid.SubscriptionValidationEvent' },
        400,
        'data.validationCode',
        /missing/,
      ],
      [Array(5001).fill({}), 413, 'body', /over 5000 events/],
      [' '.repeat(5_000_000), 413, 'body', /over 4 MB/],
    ];
    for (const [body, status, field, detail] of cases)
      expect((await app.request('POST', 'events', body)).body).toMatchObject({
        status,
        field,
        detail: expect.stringMatching(detail),
      });
    expect((await app.request('POST', 'events', `${'['.repeat(100_000)}${']'.repeat(100_000)}`)).status).toBe(
      400,
    );
    expect(await app.runs()).toEqual([]);
  });

  test('does not lose the good events beside a bad one', async () => {
    const app = await startWith(eventFactory());
    const body = [
      blobEvent('landing/in/a.csv'),
      7,
      { id: 'x' },
      blobEvent('landing/in/b.csv', { data: null, eventTime: 'soon' }),
    ];
    expect(await app.post('events', Buffer.from(`\ufeff${JSON.stringify(body)}`, 'utf16le'))).toEqual({
      ...NONE,
      accepted: 2,
      rejected: [
        { index: 1, field: 'body', reason: expect.stringContaining('JSON object') },
        { index: 2, field: 'eventType', reason: '"eventType" is missing. Add it.' },
      ],
    });
    await app.untilIdle();
    expect(app.launched().sort()).toEqual(['landing/in/a.csv', 'landing/in/b.csv']);
  });
});

test('a deployment names the started triggers for whose source Event Grid has made no handshake', async () => {
  const app = await startApp({
    settings: { SPARKSLICE_REDIRECT_STORAGE: '' },
    keys: { master: 'm', function: 'f' },
  });
  const stopped = blobTrigger({ name: 'Off', scope: accountId('other'), runtimeState: 'Stopped' });
  const files = toFiles([...eventFactory(), customTrigger(), stopped]);
  const listNeeding = async () =>
    (await app.request('PUT', 'definitions', { files })).body.diagnostics.flatMap(
      ({ message }: any) => /^Trigger (\w+) still needs an Event Grid subscription/.exec(message)?.[1] ?? [],
    );
  const validation = {
    id: '1',
    topic: accountId().toLowerCase(),
    subject: '',
    eventType: 'Microsoft.EventGrid.SubscriptionValidationEvent',
    data: { validationCode: '512d38b6', validationUrl: 'https://never.test/' },
  };
  expect(await listNeeding()).toEqual(['OnFile', 'OnOrder']);
  expect((await app.request('POST', 'events', [validation], { 'x-functions-key': '' })).status).toBe(401);
  expect(await app.request('POST', 'events', [validation], { 'x-functions-key': 'f' })).toMatchObject({
    status: 200,
    body: { validationResponse: '512d38b6' },
  });
  expect(await listNeeding()).toEqual(['OnOrder']);

  const address = `events?topic=${encodeURIComponent(topicId())}&code=f`;
  const reply = await fetch(`${app.host.url}/api/${address}`, {
    method: 'OPTIONS',
    headers: { 'WebHook-Request-Origin': 'eventgrid.azure.net' },
  });
  expect([reply.status, reply.headers.get('webhook-allowed-origin')]).toEqual([200, 'eventgrid.azure.net']);
  expect(await listNeeding()).toEqual([]);

  await app.post('events', [{ ...validation, eventType: 'Microsoft.EventGrid.SubscriptionDeletedEvent' }]);
  expect(await listNeeding()).toEqual(['OnFile']);
  // Storage is not redirected here, so no run may start.
  await app.post('pipelines/Load/pause');
  await app.post('events', [blobEvent('landing/in/a.csv')]);
  expect(await listNeeding()).toEqual([]);
});
