import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
const MISSING = 'Chromium is not on PATH. Install it, or name it in SPARKSLICE_CHROMIUM.';

const executablePath =
  process.env.SPARKSLICE_CHROMIUM ||
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => NAMES.map((name) => join(folder, name)))
    .find(existsSync);

export type Open = (app: { host: { url: string }; clock: { now(): number } }, hash: string) => Promise<Page>;

/** `describe`, with a browser. Every test also fails on a script error, a CSP violation or an outside request. */
export function describeInChromium(name: string, body: (open: Open) => void): void {
  if (!executablePath) {
    if (process.env.CI === 'true') throw new Error(MISSING);
    process.stderr.write(`\nSKIPPED: ${name}\n${MISSING}\n`);
  }
  (executablePath ? describe : describe.skip)(name, () => {
    let browser: Browser;
    const faults: string[] = [];
    beforeAll(async () => {
      browser = await chromium.launch({ executablePath, args: OFFLINE });
    });
    afterEach(async () => {
      await Promise.all(browser.contexts().map((context) => context.close()));
      expect(faults.splice(0)).toEqual([]);
    });
    afterAll(() => browser?.close());
    body(async (app, hash) => {
      const page = await browser.newPage();
      page.on('pageerror', ({ message }) => faults.push(message));
      page.on(
        'console',
        (entry) => /Content.Security.Policy|Trusted/i.test(entry.text()) && faults.push(entry.text()),
      );
      page.on('request', (request) => request.url().startsWith(app.host.url) || faults.push(request.url()));
      await page.clock.setFixedTime(app.clock.now());
      await page.goto(`${app.host.url}/api/console${hash}`);
      return page;
    });
  });
}

export const press = (page: Page, name: string | RegExp) =>
  page.getByRole('button', { name, exact: true }).click();
export const see = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();
