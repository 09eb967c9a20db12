import type { Page } from 'playwright-core';

/** An activity in the graph of a run or a pipeline. */
export const findBox = (page: Page, name: string) =>
  page.locator('button.node-body', { has: page.locator(`[title="${name}"]`) });

export const listSelected = (page: Page) =>
  page.locator('.node-body[aria-pressed=true] strong').allTextContents();
