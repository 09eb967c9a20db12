/** Replays what Microsoft recorded of real workspaces, and its examples of the notebook run API. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { POOL, type Situation, testWorkspaceContract, WORKSPACE_URL } from '../services/synapse/contract';

interface Exchange {
  method: string;
  url: string;
  status: number;
  responseBody: any;
}

const BATCHES = `${WORKSPACE_URL}/livyApi/versions/2019-11-01-preview/sparkPools/${POOL}/batches`;
const RUN = `${WORKSPACE_URL}/notebooks/runs/<id>`;

const read = (name: string) =>
  JSON.parse(readFileSync(join(__dirname, '../../../shared/cases/synapse', `${name}.json`), 'utf8'));
const answerGet = (batch: any): Exchange => ({
  method: 'GET',
  url: `${BATCHES}/${batch.id}?detailed=true`,
  status: 200,
  responseBody: batch,
});

function fromExample(name: string, method: string, status: number, action = ''): Exchange {
  const { parameters, responses } = read(`RunNotebook_${name}`);
  return {
    method,
    url: `${RUN}${action}?api-version=${parameters['api-version']}`,
    status,
    responseBody: responses[status].body,
  };
}

function listExchanges(situation: Situation): Exchange[] {
  const notebook = (): Exchange[] => [
    fromExample('Create', 'PUT', 202),
    fromExample('GetStatus', 'GET', 200),
  ];
  switch (situation) {
    case 'a pool that is starting':
      return read('batch-create');
    case 'a batch that has succeeded':
      return [answerGet(read('batch-succeeded'))];
    case 'a batch that has failed':
      return [answerGet(read('batch-failed')), answerGet(read('batch-failed'))];
    case 'a batch that is cancelled in the queue': {
      const [create, cancel, cancelled] = read('batch-cancel');
      // The recording has no look before the cancel. It would show what the creation did.
      return [create, answerGet(create.responseBody), cancel, cancelled];
    }
    case 'a lost batch after 220 older ones': {
      const [last] = read('batch-list-last-page');
      // The client steps back a page to meet an older batch. That page is not in the extract, so it is made of one.
      const sessions = Array.from({ length: 20 }, () => ({ ...read('batch-failed'), id: 0 }));
      const before = {
        ...last,
        url: last.url.replace('from=220', 'from=200'),
        responseBody: { total: 20, sessions },
      };
      return [last, before, last];
    }
    case 'a notebook run that is starting':
      return notebook();
    case 'a notebook run that cannot be cancelled yet':
      return [...notebook(), fromExample('Cancel', 'POST', 409, '/cancel')];
  }
}

let left: Exchange[];
afterEach(() => expect(left).toEqual([]));

testWorkspaceContract(async (situation) => {
  left = listExchanges(situation);
  const { responseBody } = left.findLast(({ method }) => method === 'GET')!;
  const { name = 'notebook', id } = responseBody.sessions?.[0] ?? responseBody;
  const replay: typeof fetch = async (input, init) => {
    const { method, url, status, responseBody } = left.shift()!;
    // One recorded client asks for details when it creates a batch, and the other does not.
    const normalize = (text: string) =>
      text.replace(/runs\/[\da-f-]{36}/, 'runs/<id>').replace(/batches\?detailed=true$/, 'batches');
    expect([init!.method, normalize(String(input))]).toEqual([method, normalize(url)]);
    return new Response(responseBody === '' ? '' : JSON.stringify(responseBody), { status });
  };
  return { fetch: replay, now: Date.parse('2021-09-29T09:56:45Z'), key: name, batchId: id };
});
