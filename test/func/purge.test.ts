import { TableClient } from '@azure/data-tables';
import { MINUTE_MS } from '../../src/model/time';
import { simpleFactory } from '../support/definitions';
import { eventually } from '../support/host-process';
import { useFuncApps } from './func-app';
import { describeWithFunc } from './func-host';

describeWithFunc('history past its retention', () => {
  const newApp = useFuncApps();

  test(
    'is purged, while the run is kept and its schedule goes on',
    async () => {
      const app = newApp();
      // 86 s, the shortest that can be set.
      const { host } = await app.startInstance({ SPARKSLICE_HISTORY_RETENTION_DAYS: '0.001' });
      await host.deploy(simpleFactory());
      await app.endStates();
      const { runId } = await app.findRun('Out');
      expect(await host.get(`runs/${runId}/history`)).toMatchObject({ purged: false });

      const state = TableClient.fromConnectionString(app.azurite.connectionString, 'SparksliceState', {
        allowInsecureConnection: true,
      });
      await eventually(
        async () => {
          // The watchdog purges once an hour. Without its record of the last time, it does so at every tick.
          await state.deleteEntity('chore', 'purge').catch(({ statusCode }) => expect(statusCode).toBe(404));
          const { body: instances } = await host.durable('GET', 'instances');
          return instances.length === 2;
        },
        2000,
        6 * MINUTE_MS,
      );
      expect(await host.get(`runs/${runId}/history`)).toMatchObject({ purged: true });
      expect(await host.get(`runs/${runId}`)).toMatchObject({ status: 'Succeeded' });
      const { body: instances } = await host.durable('GET', 'instances');
      expect(instances).toMatchObject(
        ['schedule', 'scheduler'].map((name) => ({ name, runtimeStatus: 'Running' })),
      );
    },
    8 * MINUTE_MS,
  );
});
