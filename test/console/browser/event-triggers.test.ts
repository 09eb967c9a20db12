import { useApp } from '../../support/app';
import { blobEvent, blobTrigger, customEvent, customTrigger, loadPipeline } from '../../support/events';
import { linkedServices, pipeline, step } from '../../support/v2-definitions';
import { describeInChromium, press, see } from './chromium';

const startApp = useApp();

describeInChromium('event triggers', (open) => {
  test('show their events and runs, are stopped, and an event that starts nothing is among the failures', async () => {
    const app = await startApp();
    const flow = pipeline('Flow', [step('Merge', 'ExecuteDataFlow', {})], {
      parameters: { path: { type: 'String' } },
    });
    const trigger = blobTrigger({ targets: ['Load', 'Flow'] });
    await app.deploy([...linkedServices, loadPipeline(), flow, trigger, customTrigger()]);
    await app.post('events', [blobEvent('landing/in/<b>.csv'), customEvent('no path', {})]);
    await app.untilIdle();

    const page = await open(app, '#/failures');
    await see(page, '1 run without a slice, and 1 event without a run');
    await page.getByRole('banner').getByText('2 failures').waitFor();
    await see(page, 'Trigger OnOrder could not give Load its parameters');
    await press(page, 'Select all shown');
    await press(page, 'Rerun 1 selected…');
    await page.getByRole('dialog').getByText('Load (shops/oslo)').waitFor();
    await press(page, 'Close');
    await page.getByRole('link', { name: /shops\/oslo/ }).click();
    await press(page, 'Dismiss…');
    await press(page, 'Dismiss the failure');
    await see(page, 'Dismissed');
    await page.getByRole('banner').getByRole('link', { name: '1 failure' }).click();
    await page.getByRole('link', { name: /Flow/ }).click();
    const card = page.getByLabel('OnFile', { exact: true });
    await card.locator('.event', { hasText: 'landing/in/<b>.csv' }).getByText('ExecuteDataFlow').waitFor();
    await card.getByText('/landing/blobs/in/').waitFor();
    await press(page, 'Stop trigger');
    await card.getByRole('button', { name: 'Start trigger' }).waitFor();
    await app.post('events', [blobEvent('landing/in/late.csv')]);

    await app.post('pipelines/Load/pause');
    await app.post('events', [customEvent('held', { path: 'a' })]);
    await page.getByRole('link', { name: 'Overview' }).click();
    await page
      .locator('.item', { hasText: '1 event waiting' })
      .getByRole('link', { name: 'OnOrder' })
      .waitFor();
    await app.post('event-triggers/OnOrder/cancel');
    await app.post('pipelines/Load/resume');

    await page.getByRole('link', { name: 'Diagram' }).click();
    await page.locator('.node', { hasText: 'OnOrder' }).getByText('Custom events').waitFor();
    await page.getByRole('link', { name: 'Pipelines' }).click();
    await page.getByRole('row', { name: /^Load/ }).getByText('Stopped').waitFor();
    await page.getByRole('link', { name: 'Load', exact: true }).click();
    await card.locator('.event', { hasText: 'was stopped when it arrived' }).getByText('Ignored').waitFor();
    await card.getByRole('link', { name: 'landing/in/<b>.csv' }).click();
    await see(page, 'Started by OnFile for landing/in/<b>.csv');
    await page.getByLabel('Event', { exact: true }).getByText('Microsoft.Storage.BlobCreated').waitFor();
  });
});
