// Real key presses, a set viewport and a colour scheme need Playwright.
import { built, expect, json, page, script, statesOf, test, write } from '../rig/index.js';

const MARKUP = '<img src=x onerror=alert(1)>';

/** Inline scripts and `eval` are allowed for the rig. Inline styles and markup from text are not. */
async function openInspector(server, tab, options) {
  const policy = "default-src 'self'; connect-src *; script-src 'self' 'unsafe-inline' 'unsafe-eval'; img-src data:";
  const strict = `${policy}; require-trusted-types-for 'script'; trusted-types steadyfetch default`;
  const onlyEval = "<script>trustedTypes.createPolicy('default', { createScript: (code) => code })</script>";
  const { body, ...head } = page('', { headers: { 'content-security-policy': strict } });
  server.on('/strict', { ...head, body: body.replace('<script>', `${onlyEval}<script>`) });
  server.on('/inspect.js', script(built('inspect.js')));
  await tab.goto('/strict');
  await tab.run(async () => {
    window.violations = [];
    addEventListener('securitypolicyviolation', ({ effectiveDirective }) => window.violations.push(effectiveDirective));
    window.closeInspector = (await import('/inspect.js')).inspect();
  });
  await tab.register(options);
  const panel = tab.page.getByRole('region', { name: 'steadyfetch inspector' });
  return { panel, rows: () => panel.locator('.rows > li').allInnerTexts() };
}

test('it shows each send with its reason, and what was left to the browser', async ({ server, tab }) => {
  server.on('/prices', 500, json([7]));
  const { panel, rows } = await openInspector(server, tab, { routes: [{ match: '/raw', bypass: true }] });
  await tab.fetch('/prices?access_token=hunter2&page=2');
  await tab.fetch('/raw');
  await expect
    .poll(rows)
    .toEqual([
      expect.stringMatching(/GET \/raw\s+left to the browser/),
      expect.stringMatching(/GET \/prices\?access_token=•••&page=2\s+200 · .* rescued by retry/),
    ]);
  for (const summary of await panel.locator('summary').all()) await summary.press('Enter');
  expect(await rows()).toEqual([
    expect.stringContaining('Its options say bypass: true.'),
    expect.stringMatching(/First send failed.*Retry \(after status 500 and a wait of .*\) was answered/s),
  ]);
  expect(await panel.locator('.rows .send.retry.won').count()).toBe(1);

  await panel.getByRole('combobox').selectOption('Rescued');
  await expect.poll(rows).toHaveLength(1);
  await panel.getByRole('searchbox').fill('raw');
  await expect.poll(rows).toEqual([]);
  expect(await tab.run(() => window.violations)).toEqual([]);
});

test('its history is bounded, and it leaves nothing behind', async ({ server, tab }) => {
  const { rows } = await openInspector(server, tab, { routes: [{ match: '/raw/*', bypass: true }] });
  await tab.run(async () => {
    for (let index = 0; index < 310; index++) await fetch(`/raw/${index}`);
  });
  await expect.poll(async () => (await rows())[0]).toContain('/raw/309');
  expect(await rows()).toHaveLength(300);
  await tab.run(() => window.closeInspector());
  expect(await tab.page.locator('steadyfetch-inspector').count()).toBe(0);
});

test('by keyboard it simulates a gap, and works the outbox and the cache', async ({ server, tab }) => {
  server.on('/notes', { status: 422, body: MARKUP }, 201);
  server.on('/items', json([1]));
  const { panel, rows } = await openInspector(server, tab, {
    cache: true,
    routes: [{ match: '/notes', outbox: true }],
  });
  const { keyboard } = tab.page;
  const press = async (...keys) => {
    for (const key of keys) await keyboard.press(key);
  };
  await tab.fetch('/items');
  await press('Tab', 'End', 'Tab', 'Tab', 'Tab', 'Space');
  await expect.poll(() => panel.getByRole('status').innerText()).toBe('reconnecting · simulating faults');
  const body = JSON.stringify({ text: MARKUP, password: 'hunter2' });
  expect(await tab.fetch('/notes', write('POST', body, { authorization: 'Bearer hunter2' }))).toMatchObject({
    status: 202,
  });
  await panel.getByRole('tab', { name: 'Outbox' }).press('Enter');
  await panel.locator('summary').press('Enter');
  await expect.poll(rows).toEqual([expect.stringMatching(/pending.*authorization: •••/s)]);
  await press('Enter');
  await panel.getByRole('tab', { name: 'Outbox' }).press('End');
  await panel.getByRole('switch', { name: 'No network' }).press('Space');
  await expect.poll(() => statesOf(tab)).toEqual(['rejected']);

  await panel.getByRole('tab', { name: 'Faults' }).press('ArrowLeft');
  await expect.poll(rows).toEqual([expect.stringMatching(/\/items\s+200/)]);
  await panel.getByRole('button', { name: 'Remove /items' }).press('Enter');
  await expect.poll(rows).toEqual([]);

  await panel.getByRole('tab', { name: 'Cache' }).press('ArrowLeft');
  await panel.locator('summary').press('Enter');
  await expect.poll(rows).toEqual([expect.stringContaining(`{"text":"${MARKUP}","password":"•••"}`)]);
  await expect
    .poll(rows)
    .toEqual([expect.stringMatching(/rejected · 422.*Answer 422: <img.*content-type: application/s)]);
  expect([await panel.locator('img').count(), (await panel.innerText()).includes('hunter2')]).toEqual([0, false]);
  await press('Tab', 'Enter');
  await expect.poll(() => statesOf(tab)).toEqual(['delivered']);

  await panel.getByRole('tab', { name: 'Outbox' }).press('Escape');
  expect(await panel.isVisible()).toBe(false);
  await press('Enter');
  expect(await panel.isVisible()).toBe(true);
  expect(await tab.run(() => window.violations)).toEqual([]);
});

test('at 360 px nothing overflows, and in dark mode it is dark', async ({ server, tab }) => {
  const { panel, rows } = await openInspector(server, tab, { cache: true });
  server.on('*', 'ok');
  await tab.page.setViewportSize({ width: 360, height: 640 });
  await tab.page.emulateMedia({ colorScheme: 'dark' });
  await tab.fetch(`/${'long'.repeat(100)}`);
  await expect.poll(rows).toHaveLength(1);
  await panel.locator('summary').click();
  for (const name of ['Outbox', 'Cache', 'Faults', 'Requests']) {
    await panel.getByRole('tab', { name }).click();
    if (name === 'Cache') await expect.poll(rows).toHaveLength(1);
    const widths = await panel
      .locator('header, [role=tabpanel]')
      .evaluateAll((all) => all.map((one) => one.scrollWidth - one.clientWidth));
    expect(widths, name).toEqual([0, 0]);
  }
  expect(await panel.evaluate((node) => getComputedStyle(node).backgroundColor)).toBe('rgb(22, 28, 35)');
});
