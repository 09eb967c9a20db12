/** Run as a fresh process: loads the deployed bundle as the Node worker would, and prints how long it took. */
import { Worker } from '../../src/local/host/worker/worker';
import { expectCount, expectSome } from '../checks';
import { inRepository } from '../paths';

async function main(): Promise<void> {
  const worker = new Worker('{}', () => undefined);
  const env = { AzureWebJobsStorage: 'UseDevelopmentStorage=true' };
  const startedAt = performance.now();
  await worker.load(inRepository('dist/app.js'), { env, globals: {}, modules: {} });
  const loadMs = performance.now() - startedAt;
  // The one route that calls no storage. It shows the part of the load that waits for the first request.
  const reply = await worker.invoke('getConsole', {
    http: { method: 'GET', url: 'http://localhost/api/console' },
  });
  const answerMs = performance.now() - startedAt;
  expectCount('as the status', Number(reply?.http?.statusCode), 200);
  expectSome('orchestrators', worker.listFunctions('orchestrationTrigger').length);
  console.log(JSON.stringify({ loadMs, answerMs }));
}

void main();
