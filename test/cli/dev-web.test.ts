import { LogReporter } from '../../src/cli/dev/log-reporter';
import type { Terminal } from '../../src/cli/terminal/terminal';
import { readSettings } from '../../src/functions/settings';
import { hostEnvironment } from '../../src/local/dev/app-settings';

const entry = JSON.stringify({
  message: 'GET https://a.test/ was not sent: {}.',
  standIn: 'web',
  activity: 'Notify',
});

test.each([
  JSON.stringify({ level: 'warning', functionName: 'call', message: entry }),
  `warning call: ${entry}`,
  `\x1b[90m[2026-01-01T00:00:00.000Z] \x1b[33m${entry}\x1b[0m`,
])('each call that was not sent is printed, from %j', (line) => {
  const report = jest.fn();
  const reporter = new LogReporter({ report } as unknown as Terminal);
  for (const each of [line, 'standIn {', line]) reporter.read(each);
  expect(report.mock.calls.map((parts) => parts.at(-1))).toEqual(
    Array(2).fill('GET https://a.test/ was not sent: {}.'),
  );
  expect(JSON.stringify(report.mock.calls[0])).toContain('Notify');
});

test.each([[[]], [['a.test', '[fd00::1]']]])(
  'the app is told to allow %j, whatever the environment says',
  (hosts) => {
    const url = 'http://127.0.0.1:1';
    const endpoints = { appUrl: url, storageConnectionString: 'local', cluster: { url }, azureUrl: url };
    const environment = hostEnvironment({ SPARKSLICE_REDIRECT_WEB: 'loopback,b.test' }, endpoints, {}, hosts);
    expect(readSettings(environment).standIns.web).toEqual(hosts);
  },
);
