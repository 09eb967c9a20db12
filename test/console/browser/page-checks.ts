import type { Locator, Page } from 'playwright-core';

export const PHONE = { width: 390, height: 700 };

/** Whether both corners of the element are on the screen, and neither cut off nor covered. */
export const isInView = (locator: Locator): Promise<boolean> =>
  locator.evaluate((element: any) => {
    const { left, top, right, bottom } = element.getBoundingClientRect();
    const isAt = (x: number, y: number) => element.contains(element.ownerDocument.elementFromPoint(x, y));
    return isAt(left + 4, top + 4) && isAt(right - 4, bottom - 4);
  });

/** The elements that scroll sideways, the page included. */
export const findSidewaysScrolling = (page: Page): Promise<string[]> =>
  page.evaluate(`[...document.querySelectorAll('html, .scroll, dialog, dialog .content')]
    .filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.className || each.tagName)`);

/** The error and the hint that a screen reader gives for a control. */
export const readNotes = (control: Locator): Promise<string> =>
  control.evaluate(
    (element: any) =>
      element.ownerDocument.getElementById(element.getAttribute('aria-describedby')).innerText,
  );

/** Holds back the replies to matching requests, which the app has carried out, until `release`. */
export async function holdReplies(page: Page, method: string, url: RegExp) {
  const [handled, released] = [Promise.withResolvers<void>(), Promise.withResolvers<'deliver' | 'lose'>()];
  await page.route(url, async (route) => {
    if (route.request().method() !== method) return route.fallback();
    const response = await route.fetch();
    handled.resolve();
    await ((await released.promise) === 'lose' ? route.abort() : route.fulfill({ response }));
  });
  return { handled: handled.promise, release: released.resolve };
}
