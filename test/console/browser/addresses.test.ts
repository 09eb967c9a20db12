/** The address holds a view, and the lists stay readable, on a factory of realistic size. */
import { useApp } from '../../support/app';
import { activity, cluster, dataset, pipeline, simpleFactory, storage } from '../../support/definitions';
import { describeInChromium, press, see } from './chromium';
import { cleanedIn, useLargeFactory } from './large-factory';
import { findSidewaysScrolling, isInView, PHONE, readNotes } from './page-checks';

describeInChromium('lists of a large factory', (open) => {
  const factory = useLargeFactory();

  test('typed dates join the other filters in the address, and a wrong one is an error at its field', async () => {
    const page = await open(factory.app, '#/runs');
    const before = page.getByLabel('Before');
    await before.fill('2026-02-01');
    await press(page, 'Failed');
    await see(page, 'No run matches');
    expect(page.url()).toMatch(/#\/runs\?to=2026-02-01&status=Failed$/);
    await before.fill('soon');
    await before.press('Enter');
    await page.getByRole('alert').waitFor();
    expect(await readNotes(before)).toMatch(/^“Before” must be a time such as \d{4}-/);
    await press(page, 'Clear that filter');
    await see(page, 'ValueError');
    expect(await before.inputValue()).toBe('');
  });

  test('Back returns to where the list was scrolled', async () => {
    const page = await open(factory.app, '#/runs');
    const link = page.getByRole('row').nth(40).getByRole('link').first();
    await link.scrollIntoViewIfNeeded();
    const top = await page.evaluate<number>('scrollY');
    expect(top).toBeGreaterThan(500);
    await link.click();
    await page.waitForFunction('scrollY === 0');
    await page.getByLabel('Breadcrumb').waitFor();
    await page.goBack();
    await link.waitFor();
    await page.waitForFunction((expected) => (globalThis as any).scrollY === expected, top);
  });

  test('long names show their ends, and push nothing out of view, also in a narrow window', async () => {
    const page = await open(factory.app, '#/runs?status=Failed');
    const name = 'IngestRetailPointOfSaleTransactionsWestUS';
    const shown = page.getByRole('link', { name, exact: true }).first().getByTitle(name);
    await shown.waitFor();
    const end = await shown.evaluate(
      (element) => (globalThis as any).getComputedStyle(element, '::after').content,
    );
    expect(end).toContain('WestUS');
    expect(await findSidewaysScrolling(page)).toEqual([]);
    await page.setViewportSize(PHONE);
    expect(await findSidewaysScrolling(page)).toEqual([]);

    const schedule = cleanedIn('WestUS');
    await page.goto(`${factory.app.host.url}/api/console#/schedules/${schedule}`);
    await page.getByRole('option', { name: 'Failed' }).first().click();
    expect(await findSidewaysScrolling(page)).toEqual([]);
    await press(page, 'Rerun…');
    const listed = page.getByLabel('What this touches').getByText(schedule);
    await listed.waitFor();
    expect(await isInView(listed)).toBe(true);
    expect(await listed.evaluate((element: any) => element.scrollWidth - element.clientWidth)).toBe(0);
    expect(await findSidewaysScrolling(page)).toEqual([]);
  });
});

describeInChromium('the calendar and the list of files', (open) => {
  const startApp = useApp();

  test('a drag from between two cells starts a new selection, which Back restores', async () => {
    const app = await startApp();
    await app.deploy(simpleFactory({ slices: 720 }), { backfill: 'none' });
    const page = await open(app, '#/schedules/Out?last=all');
    const [cells, selected] = [page.locator('[role=option]'), page.locator('[aria-selected=true]')];
    await cells.nth(260).click();
    await cells.nth(5).scrollIntoViewIfNeeded();
    const [first, last] = [(await cells.nth(5).boundingBox())!, (await cells.nth(9).boundingBox())!];
    await page.mouse.move(first.x - 1, first.y + 5);
    await page.mouse.down();
    await page.mouse.move(last.x + 5, last.y + 5, { steps: 20 });
    await page.mouse.up();
    expect(await selected.count()).toBe(5);

    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: '2026-01-01 09:00 – 10:00' }).waitFor();
    await page.goBack();
    await see(page, '2026-01-01 05:00 – 10:00');
    expect(await selected.count()).toBe(5);
    expect(await isInView(cells.nth(9))).toBe(true);
  });

  test('a link to failed slices reaches one that is older than the usual range', async () => {
    const app = await startApp({
      now: '2026-01-01T01:00:30Z',
      cluster: { job: () => ({ outcome: 'fail' }) },
    });
    await app.run(simpleFactory());
    await app.jumpTo('2026-03-01T00:00:30Z');
    await app.deploy(simpleFactory({ slices: 1400 }), { backfill: 'none' });
    const page = await open(app, '#/schedules/Out?state=Failed');
    await page.getByRole('option', { name: '2026-01-01 00:00: Failed', selected: true }).waitFor();
    await press(page, '2 weeks');
    await page.getByRole('link', { name: 'Show the latest one, of 2026-01-01 00:00' }).click();
    await page.getByRole('option', { name: 'Failed' }).waitFor();
  });

  test('with 300 schedules, a file is opened and its text reached in a few keys', async () => {
    const app = await startApp();
    const definitions = Array.from(
      { length: 300 },
      (_, at) => `RetailPointOfSaleTransactionsCleaned${100 + at}`,
    ).flatMap((name) => [
      dataset(name),
      pipeline(`Load${name}`, '2027-01-01', '2027-01-02', [activity('Job', name)]),
    ]);
    await app.deploy([storage(), cluster(), ...definitions]);
    const page = await open(app, '#/author?name=RetailPointOfSaleTransactionsCleaned250');
    await see(page, '2027-01-01 00:00');
    expect(await isInView(page.locator('.files [aria-pressed=true]'))).toBe(true);
    await page.setViewportSize(PHONE);
    for (const key of ['/', 'Tab', 'ArrowDown', 'Enter', 'Tab', 'Tab']) await page.keyboard.press(key);
    expect(await page.locator(':focus').getAttribute('aria-label')).toMatch(/^Text of Retail\w+251\.json$/);
    expect(await findSidewaysScrolling(page)).toEqual([]);
  });
});
