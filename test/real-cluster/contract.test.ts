import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BlobServiceClient } from '@azure/storage-blob';
import { clusterContract } from '../services/hdinsight/contract/contract';
import { PRINTED } from '../services/hdinsight/contract/subject';
import { describeWithRealCluster, realClusterLogin, useRealCluster } from '../support/real-cluster';

const ROOT = 'wasbs://contract@devstoreaccount1.blob.core.windows.net';

const programs = {
  'talks.py': `
import os, sys, time
from pyspark import SparkContext
context = SparkContext()
sys.stdout.buffer.write(bytes.fromhex("${Buffer.from(PRINTED).toString('hex')}"))
sys.stdout.flush()
while not os.path.exists(sys.argv[1]):
    time.sleep(0.2)
context.stop()
`,
  // It starts no Spark, so YARN keeps it in ACCEPTED and spends no executor on it.
  'waits.py': 'import time\ntime.sleep(600)\n',
};

for (const livyVersion of ['0.5', '0.7'] as const) {
  describeWithRealCluster(`real Livy ${livyVersion} and YARN`, () => {
    const cluster = useRealCluster({ livyVersion });
    const releaseFile = () => join(cluster.dataDir, 'release');

    beforeAll(async () => {
      const service = BlobServiceClient.fromConnectionString(cluster.azurite.connectionString);
      const { containerClient } = await service.createContainer('contract');
      for (const [name, text] of Object.entries(programs)) {
        await containerClient.getBlockBlobClient(name).uploadData(Buffer.from(text));
      }
    });

    clusterContract(livyVersion, {
      get url() {
        return cluster.url;
      },
      get direct() {
        return { url: cluster.livyUrl, yarnUrl: cluster.yarnUrl };
      },
      login: realClusterLogin,
      fetch,
      job: (kind) => ({ file: `${ROOT}/${kind}.py`, args: [releaseFile()] }),
      release: () => writeFileSync(releaseFile(), ''),
      restartLivy: (options) => cluster.restartLivy(options),
      readServerLog: () => readFileSync(join(cluster.dataDir, 'logs/livy.log'), 'utf8'),
      pause: () => sleep(500),
    });
  });
}
