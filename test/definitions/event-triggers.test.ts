import { blobTrigger, customTrigger, eventFactory } from '../support/events';
import { linkedServices, pipeline, scheduled, spark } from '../support/v2-definitions';
import { read } from './samples';

test('a trigger reads the same in any letter case, with one event for a list and text for a flag', () => {
  const { properties, name } = blobTrigger({
    events: 'microsoft.storage.blobcreated',
    ignoreEmptyBlobs: 'True',
  });
  const { typeProperties, ...rest } = properties;
  const odd = { name, properties: { ...rest, type: 'blobeventstrigger', TypeProperties: typeProperties } };
  const [clean, other] = [blobTrigger(), odd].map((trigger) => read(eventFactory(trigger as any)));
  expect([clean.errors, clean.warnings, other.errors, other.warnings]).toEqual([[], [], [], []]);
  expect(clean.factory.eventTriggers).toMatchObject([
    { name: 'OnFile', started: true, ignoreEmptyBlobs: true },
  ]);
  expect(other.factory.eventTriggers).toEqual(clean.factory.eventTriggers);
});

test.each([
  [blobTrigger({ scope: undefined }), /"scope" is missing.*storageAccounts\/myaccount/],
  [blobTrigger({ scope: 'account' }), /"scope" is "account".*resource id/],
  [customTrigger({ scope: 'orders' }), /"scope" is "orders".*topics\/mytopic/],
  [blobTrigger({ events: [] }), /"events" names no type/],
  [blobTrigger({ events: ['Microsoft.Storage.BlobRenamed'] }), /must be Microsoft.Storage.BlobCreated or/],
  [blobTrigger({ parameters: {} }), /needs its parameter "path"/],
  [
    blobTrigger({ parameters: { path: '@triggerBody().filePath' } }),
    /no triggerBody\(\).filePath. It has folderPath, fileName/,
  ],
  [
    customTrigger({ parameters: { path: '@triggerBody().fileName' } }),
    /no triggerBody\(\).fileName. It has event/,
  ],
  [blobTrigger({ parameters: { path: '@trigger().outputs.windowStartTime' } }), /It has body/],
  [
    scheduled(
      'Daily',
      ['Load'],
      { frequency: 'Day', startTime: '2026-01-01T00:00:00Z' },
      { path: '@triggerBody().fileName' },
    ),
    /ScheduleTrigger has no triggerBody\(\)/,
  ],
])('error %#: %j', (trigger, message) => {
  expect(read(eventFactory(trigger as any)).errors).toEqual([expect.stringMatching(message)]);
});

test.each([
  [{ blobPathBeginsWith: 'landing/in/' }, /matches no blob.*Write "\/landing\/blobs\/in\/"/],
  [{ blobPathBeginsWith: '/landing/in/' }, /matches no blob.*Write "\/landing\/blobs\/in\/"/],
  [{ blobPathBeginsWith: 'landing/blobs/in' }, /Write "\/landing\/blobs\/in"/],
  [{ blobPathBeginsWith: '/landing/blobs/*/' }, /takes no wildcards/],
  [{ blobPathEndsWith: '*.csv' }, /takes no wildcards/],
  [{ scope: '<storage account id>' }, /gets no events in Azure.*placeholder/],
])('%j gets a warning', (settings, message) => {
  const { errors, warnings } = read(eventFactory(blobTrigger(settings)));
  expect({ errors, warnings }).toEqual({ errors: [], warnings: [expect.stringMatching(message)] });
});

test.each(['/landing', '/landing/', '/landing/blobs', '/landing/blobs/a'])(
  '%s is a prefix',
  (blobPathBeginsWith) => {
    expect(read(eventFactory(blobTrigger({ blobPathBeginsWith }))).warnings).toEqual([]);
  },
);

test('triggerBody() in a pipeline says where it belongs', () => {
  const { errors } = read([
    ...linkedServices,
    pipeline('P', [spark('Job', { args: ['@triggerBody().fileName'] })]),
  ]);
  expect(errors).toEqual([expect.stringContaining('triggerBody() can be used only in a trigger')]);
});
