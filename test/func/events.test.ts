import { MINUTE_MS } from '../../src/model/time';
import { blobEvent, blobTrigger, eventFactory } from '../support/events';
import { eventually } from '../support/host-process';
import { useFuncApps } from './func-app';
import { describeWithFunc } from './func-host';

describeWithFunc('events', () => {
  const newApp = useFuncApps();

  test(
    'that reach two instances at once each give one job, within the concurrency',
    async () => {
      const app = newApp();
      const hosts = [(await app.startInstance()).host, (await app.startInstance()).host];
      await app.host.deploy(eventFactory(blobTrigger(), { concurrency: 4 }));
      const handshake = await fetch(`${app.host.url}/api/events`, {
        method: 'OPTIONS',
        headers: { 'WebHook-Request-Origin': 'eventgrid.azure.net' },
      });
      expect(handshake.headers.get('webhook-allowed-origin')).toBe('eventgrid.azure.net');

      let mostAlive = 0;
      app.beforeRequest = () => (mostAlive = Math.max(mostAlive, app.cluster.liveJobs().length));
      const paths = Array.from({ length: 28 }, (_, at) => `landing/in/${at + 10}`);
      const events = paths.map((path) => blobEvent(path));
      const replies = await Promise.all([
        hosts[0].post('events', events),
        hosts[1].post('events', events.toReversed()),
      ]);
      expect(replies[0].accepted + replies[1].accepted).toBe(28);
      await eventually(async () => (await app.host.get('status')).idle, 1000, 4 * MINUTE_MS);
      expect(app.launched().sort()).toEqual(paths);
      expect((await app.host.get('runs')).items.map(({ status }: any) => status)).toEqual(
        Array(28).fill('Succeeded'),
      );
      expect(mostAlive).toBeLessThanOrEqual(4);
    },
    5 * MINUTE_MS,
  );
});
