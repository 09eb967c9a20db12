import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { JournalStore } from '../../../src/local/host/disk/journal-store';
import { historyEvent } from '../../../src/local/host/durable/history';
import { isFinished, newInstance, summarize } from '../../../src/local/host/durable/instance';
import {
  MemoryInstanceStore,
  type Change,
  type InstanceStore,
} from '../../../src/local/host/durable/instance-store';
import { temporaryFolder } from './fixture-host';

const create = (instanceId: string): Change => ({
  kind: 'create',
  instance: newInstance({ instanceId, executionId: 'e', name: 'né\n', input: null, parent: null }, 0),
});

const advance = (instanceId: string, runtimeStatus: 'Running' | 'Completed'): Change => ({
  kind: 'advance',
  instanceId,
  update: { runtimeStatus, updatedAt: 1, output: '"é"', customStatus: null },
  events: [historyEvent('OrchestratorStarted', 1)],
});

function contents(store: InstanceStore) {
  const summaries = store
    .summaries()
    .map(summarize)
    .sort((a, b) => a.instanceId.localeCompare(b.instanceId));
  return {
    summaries,
    instances: summaries.map(({ instanceId }) => store.get(instanceId)),
    messages: store.messages(),
  };
}

test('it holds what a store in memory holds, through compactions and restarts', async () => {
  const verbs = fc.constantFrom('create', 'run', 'finish', 'finish', 'purge', 'enqueue', 'dequeue', 'reopen');
  const steps = fc.array(fc.tuple(verbs, fc.constantFrom('a', 'b', '__proto__')), {
    minLength: 40,
    maxLength: 60,
  });
  await fc.assert(
    fc.property(steps, (script) => {
      const folder = temporaryFolder();
      const model = new MemoryInstanceStore();
      let store = new JournalStore(folder, 0);
      for (const [messageId, [verb, instanceId]] of script.entries()) {
        const instance = model.get(instanceId);
        const prelude = instance && !isFinished(instance) ? [] : [create(instanceId)];
        const event = historyEvent('EventRaised', 0);
        const changes = {
          create: [create(instanceId)],
          run: [...prelude, advance(instanceId, 'Running')],
          finish: [...prelude, advance(instanceId, 'Completed')],
          purge: [{ kind: 'purge', instanceId }],
          enqueue: [
            { kind: 'enqueue', message: { kind: 'event', messageId, instanceId, visibleAt: 0, event } },
          ],
          dequeue: model.messages().map(({ messageId }) => ({ kind: 'dequeue', messageId })),
          reopen: [],
        }[verb] as Change[];
        model.commit(changes);
        store.commit(changes);
        if (verb === 'reopen') {
          store.close();
          store = new JournalStore(folder, 0);
        }
        expect(contents(store)).toEqual(contents(model));
      }
      store.close();
    }),
    { seed: 1, numRuns: 12 },
  );
});

test('a commit torn at any byte is absent as a whole, and later commits are safe', () => {
  const folder = temporaryFolder();
  const path = join(folder, 'instances.jsonl');
  const idsAfter = (changes: Change[]) => {
    const store = new JournalStore(folder);
    store.commit(changes);
    store.close();
    return store.summaries().map(({ instanceId }) => instanceId);
  };
  idsAfter([create('kept')]);
  const keptBytes = statSync(path).size;
  idsAfter([create('torn'), advance('torn', 'Running')]);
  const whole = readFileSync(path);
  for (let length = keptBytes; length < whole.length; length++) {
    writeFileSync(path, whole.subarray(0, length));
    idsAfter([create('later')]);
    expect(idsAfter([])).toEqual(['kept', 'later']);
  }
});

test('purged instances give their space back', () => {
  const folder = temporaryFolder();
  const store = new JournalStore(folder, 10_000);
  for (let index = 0; index < 1000; index++) {
    store.commit([create(`i${index}`), advance(`i${index}`, 'Completed')]);
    store.commit([{ kind: 'purge', instanceId: `i${index - 10}` }]);
  }
  expect(store.get('i990')?.output).toBe('"é"');
  store.close();
  const sizes = readdirSync(folder).map((name) => statSync(join(folder, name)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(30_000);
});

test.each([
  ['{"formatVersion":2}\n', /instances\.jsonl has format version 2/],
  ['{"formatVersion":1,"archived":[],"changes":[]}\n[{\n[]\n', /instances\.jsonl, line 2, is damaged/],
])('the journal %j is refused and left alone', (text, error) => {
  const folder = temporaryFolder();
  writeFileSync(join(folder, 'instances.jsonl'), text);
  expect(() => new JournalStore(folder)).toThrow(error);
  expect(readFileSync(join(folder, 'instances.jsonl'), 'utf8')).toBe(text);
});
