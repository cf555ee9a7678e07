// @module-tag slow
// Real key presses, a set viewport and a look inside the shops' frames need Playwright.
import { PRESETS } from '../../../demo/shared/control.ts';
import { eventually, HEALTHY, loaded, openDemo, submit, test, texts } from './rig.js';
import { expect } from '../../rig/index.js';

test('every control is named, shows its focus and works by keyboard', async ({ browser, demo }) => {
  const tab = await openDemo(browser, demo);
  const { keyboard } = tab.page;
  async function tabTo(role, name) {
    await keyboard.press('Tab');
    const named = tab.page.getByRole(role, { name, exact: true }).and(tab.page.locator(':focus-visible'));
    expect(await named.count(), name).toBe(1);
    expect(await named.evaluate((control) => getComputedStyle(control).outlineStyle)).toBe('solid');
  }

  for (const name of ['Healthy', 'Flaky', 'Outage']) await tabTo('button', name);
  await keyboard.press('Enter');
  await eventually(() => demo.state().faults).toEqual({ ...PRESETS.outage, seed: 1 });
  for (const name of ['Tunnel', 'Slow link']) await tabTo('button', name);
  await tabTo('slider', 'Latency');
  await keyboard.press('ArrowRight');
  await eventually(() => demo.state().faults).toEqual({ ...PRESETS.outage, latency: 160, seed: 1 });
  for (const name of ['Stalls', 'Errors', 'Outage']) await tabTo('slider', name);
  await keyboard.press('Home');
  for (const name of ['Tunnel', 'Link limit']) await tabTo('slider', name);
  await keyboard.press('ArrowRight');
  await eventually(() => demo.state().faults.bandwidth).toBe(400);
  await keyboard.press('Home');
  await tabTo('spinbutton', 'Seed');
  await keyboard.type('7\n');
  await eventually(() => demo.state().faults).toEqual({ ...HEALTHY, latency: 160, seed: 7 });
  await loaded(tab);
  await tabTo('button', 'Load again');
  await tabTo('switch', 'Offline');
  await tabTo('checkbox', 'Show the times of each send');
  await keyboard.press('Space');
  expect(
    await tab.page
      .getByText(/^Queued for .* First send/)
      .first()
      .isVisible(),
  ).toBe(true);
  await tabTo('switch', 'Offline');
  await keyboard.press('Space');
  await eventually(() => demo.state().offline).toBe(true);

  await tabTo('combobox', 'Product');
  await keyboard.press('ArrowDown');
  await tabTo('spinbutton', 'Quantity');
  await tabTo('textbox', 'Name (optional)');
  await tabTo('button', 'Photo (optional)');
  await tabTo('button', 'Place order');
  await keyboard.press('Enter');
  await eventually(() => texts(tab, '#orders tbody tr')).toEqual([expect.stringMatching(/1 × Vase.*Pending/)]);
  await tabTo('spinbutton', 'New quantity for the latest order');
  await tabTo('button', 'Change it while it waits');
  await tabTo('button', 'Clear finished orders');
  await tabTo('checkbox', 'Keep products between online loads');
  await tabTo('button', 'Forget products');

  const entries = async () => Number(await texts(tab, '#cache-entries'));
  await eventually(entries).toBeGreaterThan(24);
  const before = await entries();
  await keyboard.press('Enter');
  await eventually(entries).toBe(before - 24);
  expect(await texts(tab, '#cache-summary')).toEqual(['The products are forgotten.']);
});

test('a double click books one order, and each tab keeps the orders of the other', async ({ browser, demo }) => {
  const first = await openDemo(browser, demo);
  const second = await browser.open(demo.url);
  await loaded(second);
  await first.page.dblclick('#place-order');
  await eventually(() => texts(second, '#orders tbody tr')).toEqual([expect.stringMatching(/Delivered.*Delivered/)]);
  await submit(second, { quantity: 2 }, '#place-order');
  for (const tab of [first, second]) await eventually(() => texts(tab, '#orders tbody tr')).toHaveLength(2);
  await eventually(() => Object.values(demo.state().shops.plain.bookings)).toEqual([1, 1]);
});

test('"Keep products" outlasts a reload, and Offline locks nobody out of the dashboard', async ({ browser, demo }) => {
  const tab = await openDemo(browser, demo);
  await tab.page.check('#keep-cache');
  await tab.reload();
  await loaded(tab);
  expect(await tab.page.isChecked('#keep-cache')).toBe(true);
  await tab.page.check('#offline');
  await eventually(() => demo.state().offline).toBe(true);
  expect((await fetch(demo.url)).status).toBe(200);
});

test('at phone width nothing overflows, and the shops show what the figures say', async ({ browser, demo }) => {
  const tab = await openDemo(browser, demo, { ...HEALTHY, errors: 20 });
  await tab.page.setViewportSize({ width: 320, height: 640 });
  await submit(tab, { name: 'w'.repeat(40) }, '#place-order');
  await eventually(() => texts(tab, '#orders tbody tr')).toHaveLength(1);

  const [dashboard, ...shops] = tab.page.frames();
  for (const frame of [dashboard, ...shops]) {
    const overflow = () =>
      frame.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);
    await eventually(overflow).toBe(0);
  }

  const shown = [];
  for (const side of ['plain', 'protected']) {
    const shop = tab.page.frameLocator(`#${side} iframe`);
    shown.push(`${(await shop.locator('img').count()) + (await shop.getByText('€').count())} of 24`);
  }
  expect(shown).toEqual(await texts(tab, 'dd.succeeded'));
  expect(shown[0]).not.toBe(shown[1]);
});
