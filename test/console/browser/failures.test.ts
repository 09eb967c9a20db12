import type { Page } from 'playwright-core';
import { MINUTE } from '../../support/app';
import { describeInChromium, press, see } from './chromium';
import { findBox, listSelected } from './graph-parts';
import { cleanedIn, FAILED_SLICES, useLargeFactory } from './large-factory';

const factory = useLargeFactory();

const listFailures = (page: Page) => page.locator('.failure strong').allTextContents();
const readWidth = async (page: Page) => (await page.locator('.drawing').boundingBox())!.width;

describeInChromium('a large factory with failures', (open) => {
  test("an alert's link shows the failing line inside a loop of a child, and one click opens its log", async () => {
    const [{ link }] = factory.alerts.find(({ type }) => type === 'RunFailed').runs;
    const page = await open(factory.app, new URL(link).hash);
    const cause = page.getByLabel('Root cause');
    expect(await cause.locator('li:last-child code').innerText()).toBe('amount = row["amount_eur"]');
    expect(await cause.locator('strong').allTextContents()).toEqual(['LoadAllTables', 'CheckStock']);
    expect(await listSelected(page)).toEqual(['LoadAllTables']);
    expect(await page.locator('.edges .bad text').allTextContents()).toEqual(['Failed']);

    await cause.getByRole('link', { name: 'Open LoadTable (iteration 3)' }).click();
    await page.getByLabel('Log text').getByText("KeyError: 'amount_eur'").waitFor();
    expect(await listSelected(page)).toEqual(['LoadTable']);
    expect(await page.getByRole('spinbutton').inputValue()).toBe('3');
    await page.getByLabel('Input').getByText('"refunds"').waitFor();
    await findBox(page, 'NameBatch').click();
    await page.getByLabel('Input').getByText('"variableName": "batch"').waitFor();
  });

  test('the second failure has its line and its attempts, and an address names nothing that is not there', async () => {
    const page = await open(factory.app, `#/runs/${factory.nightlyRunId}`);
    await page.getByLabel('Root cause').getByRole('button', { name: 'CheckStock' }).click();
    await page.getByLabel('Root cause').getByText('assert counted').waitFor();
    const bars = page.getByLabel('Timeline').getByRole('button', { name: 'CheckStock' }).locator('.track i');
    expect(await bars.count()).toBe(2);
    await press(page, /Attempt 1/);
    await see(page, /^attempt 1 · /);

    const address = page.url().split('?')[0];
    await page.goto(`${address}?activity=checkstock&attempt=7`);
    await see(page, 'CheckStock has no attempt 7.');
    expect(await page.getByLabel('Log text').count()).toBe(0);
    await page.goto(`${address}?activity=Gone`);
    await see(page, 'This run has no activity named Gone.');
    await page.getByRole('link', { name: 'Open the child run of LoadAllTables' }).click();
    await page.goto(`${page.url()}?activity=LoadTable&iteration=9`);
    await see(page, 'EachTable has no iteration 9.');
    expect(await page.getByLabel('Log text').count()).toBe(0);
  });

  test('pipelines show their triggers, and their graph with what cannot run', async () => {
    const page = await open(factory.app, '#/pipelines');
    await page
      .getByRole('row', { name: /^ExportLedger/ })
      .getByText('Stopped', { exact: true })
      .waitFor();
    await page.getByRole('link', { name: 'RefreshCustomerSegments' }).click();
    await see(page, 'sparkslice does not run activities of type ExecuteDataFlow.');
    expect(await page.locator('.node.blocked strong').allTextContents()).toEqual(['MergeSegments']);
    await page.goto(`${page.url().split('#')[0]}#/pipelines/NightlyWarehouseLoad`);
    await see(page, 'every week on Monday to Friday at 06:30');
    await page.getByRole('link', { name: 'Open LoadWarehouseTables' }).click();
    await findBox(page, 'Compact').click();
    await page.getByLabel('Compact', { exact: true }).getByText('IsLarge').waitFor();
  });

  test('the diagram fits the window, zooms and pans, and a search marks its match', async () => {
    const page = await open(factory.app, '#/graph');
    const view = page.getByRole('group', { name: 'Diagram' });
    await page.locator('.node.blocked', { hasText: 'CopyToWarehouse' }).waitFor();
    const [frame, width] = [(await view.boundingBox())!, await readWidth(page)];
    expect(width).toBeLessThan(frame.width);
    await view.press('+');
    expect(await readWidth(page)).toBeCloseTo(width * 1.25, 0);
    const { y } = (await page.locator('.drawing').boundingBox())!;
    await view.evaluate((element: any) => element.scrollTo({ left: 0 }));
    await page.mouse.move(frame.x + 8, frame.y + 200);
    await page.mouse.down();
    await page.mouse.move(frame.x + 8, frame.y + 100, { steps: 2 });
    await page.mouse.up();
    expect((await page.locator('.drawing').boundingBox())!.y).toBeCloseTo(y - 100, 0);
    await press(page, 'Fit');
    expect((await page.locator('.drawing').boundingBox())!.height).toBeLessThan(frame.height);

    await page.locator('.node').first().hover();
    await page.locator('.node.dimmed').first().waitFor();
    await page.getByRole('searchbox').fill('unusedarchive ');
    await page.locator('[data-target=true]', { hasText: 'not connected' }).waitFor();
    expect(await page.locator('.dimmed').count()).toBe(0);

    await page.setViewportSize({ width: 390, height: 800 });
    await page.getByRole('searchbox').fill('OrdersInWarehouse');
    const match = (await page.locator('[data-target=true]', { hasText: 'OrdersIn' }).boundingBox())!;
    expect([match.x > 0, match.x + match.width < 390]).toEqual([true, true]);
  });

  test('nothing is off the edge of a window of 390 px', async () => {
    const page = await open(factory.app, '#/');
    await page.setViewportSize({ width: 390, height: 800 });
    for (const [hash, ready] of [
      ['#/', '.failure'],
      ['#/pipelines', '.started-by'],
      ['#/failures', '.failure'],
      ['#/pipelines/IngestRetailPointOfSaleTransactionsWestUS', '.starter'],
      [`#/runs/${factory.nightlyRunId}`, '.cause li'],
    ]) {
      await page.goto(`${page.url().split('#')[0]}${hash}`);
      await page.locator(ready).first().waitFor();
      const outside = await page
        .locator(':is(a, button, .short-name):not(.viewport *)')
        .evaluateAll((all) =>
          all.filter((each) => each.getBoundingClientRect().right > 390).map((each) => each.textContent),
        );
      expect([hash, outside]).toEqual([hash, []]);
    }
  });

  // Last, since it changes the factory.
  test('the overview has the newest failures and leads to all of them, of which a selection is rerun', async () => {
    const { app } = factory;
    // The slice that was due first now fails last.
    await app.post(`schedules/${cleanedIn('WestUS')}/rerun`, { from: '2026-02-02T00:00Z' });
    await app.advance(2 * MINUTE);
    const page = await open(app, '#/');
    await page
      .getByRole('banner')
      .getByText(`${FAILED_SLICES + 1} failures`)
      .waitFor();
    await see(page, '28 schedules, 12 with failed slices');
    await see(page, `${FAILED_SLICES} slices in 12 schedules, and 1 run without a slice`);
    expect((await page.locator('.failure').allTextContents()).slice(0, 2)).toEqual([
      expect.stringMatching(/WestUS2026-02-02 00:00.*failed 1 min ago$/),
      expect.stringMatching(/WestUS2026-02-02 07:00/),
    ]);
    await page.getByRole('link', { name: `All ${FAILED_SLICES + 1} failures` }).click();
    await page.locator('.failure').nth(FAILED_SLICES).waitFor();
    expect(await listFailures(page)).toHaveLength(FAILED_SLICES + 1);

    for (const name of [
      'NightlyWarehouseLoad',
      `${cleanedIn('WestUS')} at 2026-02-02 00:00`,
      'AcceptedOrders',
    ])
      await page.getByRole('checkbox', { name }).press('Space');
    await press(page, 'Rerun 3 selected…');
    await app.post('pipelines/NightlyWarehouseLoad/pause');
    await press(page, 'Rerun 2 slices and 1 run');
    await page.getByRole('dialog').getByText('is paused, so nothing new starts').waitFor();
    await app.post('pipelines/NightlyWarehouseLoad/resume');
    await press(page, 'Rerun 1 run');
    await see(page, `${FAILED_SLICES - 2} slices in 11 schedules`);
    await page.locator('.failure', { hasText: 'Nightly' }).waitFor({ state: 'detached' });
    expect(await app.runs('?pipeline=NightlyWarehouseLoad')).toHaveLength(2);
    expect(await app.slices(cleanedIn('WestUS'), '?state=Failed')).toMatchObject([
      { start: '2026-02-02T07:00:00Z' },
    ]);
  });
});
