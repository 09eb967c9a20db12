import { SimulatedCluster } from '../../../src/local/simulator';
import { SimulatedWorkspace } from '../../../src/local/synapse';
import { HOUR_MS, MINUTE_MS } from '../../../src/model/time';
import { CLUSTER_URL } from '../../support/definitions';
import { BATCH, POOL, testWorkspaceContract, WORKSPACE_URL } from './contract';

testWorkspaceContract(async (situation) => {
  let now = Date.parse('2026-02-01T00:00:00Z');
  const outcome = situation === 'a batch that has failed' ? 'fail' : 'succeed';
  const cluster = new SimulatedCluster({ now: () => now, job: () => ({ outcome }) });
  const workspace = new SimulatedWorkspace({
    now: () => now,
    cluster: { url: CLUSTER_URL, fetch: cluster.fetch },
    poolStartMs: 2 * MINUTE_MS,
  });
  const subject = { fetch: workspace.fetch, now, key: 'job' };
  if (!/^a (batch that has|lost batch)/.test(situation)) return subject;

  workspace.addOldBatches(POOL, 220);
  await workspace.fetch(`${WORKSPACE_URL}/livyApi/versions/2019-11-01-preview/sparkPools/${POOL}/batches`, {
    method: 'POST',
    headers: { authorization: 'Bearer token', 'content-type': 'application/json' },
    body: JSON.stringify({ name: subject.key, ...BATCH }),
  });
  for (const waitMs of [2 * MINUTE_MS, HOUR_MS / 20]) {
    now += waitMs;
    await workspace.catchUp();
  }
  return { ...subject, batchId: workspace.batches[0].id };
});
