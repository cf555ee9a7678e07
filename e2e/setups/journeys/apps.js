// Two apps that know nothing of steadyfetch, and a user's journey through each. A step clicks once, and waits for what
// the click should bring.
import { spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { vi } from 'vitest';
import { installDebianPackages } from '../../../scripts/shell.js';
import { freePort } from '../../rig/free-port.js';
import { createProfile } from '../../rig/profile.js';
import { folder } from '../project.js';

const DEBIAN_PYTHON = '/usr/bin/python3';

async function run(program, argsFor) {
  const port = await freePort();
  const profile = createProfile();
  const { stop } = profile.start(program, argsFor(`${port}`, profile.path));
  const answers = () => fetch(`http://127.0.0.1:${port}/`).then(({ body }) => body.cancel());
  await vi.waitFor(answers, { timeout: 120_000, interval: 200 });
  return { port, stop: () => stop().then(() => (profile.forgetProcesses(), profile.remove())) };
}

const django = {
  home: '/admin/',
  start() {
    const isThere = () => spawnSync(DEBIAN_PYTHON, ['-c', 'import django']).status === 0;
    if (!isThere()) installDebianPackages(['python3-django']);
    if (!isThere()) throw new Error("The journeys need Django: install Debian's python3-django.");
    const site = fileURLToPath(new URL('django/admin_site.py', import.meta.url));
    return run(DEBIAN_PYTHON, (port, data) => ['-B', site, join(data, 'site.sqlite'), port]);
  },
  /** Its pages are styled and scripted only if their files have come too. */
  isWhole: () => getComputedStyle(document.querySelector('#header')).backgroundColor !== 'rgba(0, 0, 0, 0)',
  ready: (page) => page.locator('#id_username').waitFor(),
  steps: (page, name) => [
    async () => {
      await page.fill('#id_username', 'admin');
      await page.fill('#id_password', 'admin');
      await page.click('[type=submit]');
      await page.waitForSelector('#content-related');
    },
    () => page.click('#content-main a:text-is("Groups")').then(() => page.waitForSelector('#changelist')),
    () => page.click('.object-tools .addlink').then(() => page.waitForSelector('.selector-chooser')),
    async () => {
      await page.fill('#id_name', name);
      await page.click('[name=_continue]');
      // Django's "saved" message is shown once, and so is lost with a page that was cut.
      await page.waitForSelector(`.breadcrumbs:has-text("${name}")`);
    },
    async () => {
      await page.waitForSelector('.selector-chooser');
      await page.fill('#id_name', `${name} renamed`);
      await page.click('[name=_continue]');
      await page.waitForSelector(`.breadcrumbs:has-text("${name} renamed")`);
    },
    () => page.click('.historylink').then(() => page.waitForSelector('#change-history :text("Changed Name")')),
  ],
};

const nodeRed = {
  home: '/',
  async start() {
    const project = folder();
    cpSync(new URL('node-red', import.meta.url), project.path, { recursive: true });
    await project.run('npm', 'ci', '--prefer-offline', '--ignore-scripts', '--no-audit', '--no-fund');
    const [main, settings] = ['node_modules/node-red/red.js', 'settings.cjs'].map((name) => join(project.path, name));
    return run(process.execPath, (port, data) => [main, '--settings', settings, '--userDir', data, '--port', port]);
  },
  isWhole: () => true,
  async ready(page) {
    await page.waitForSelector('.red-ui-palette-node[data-palette-type=inject]');
    await page.waitForSelector('#red-ui-workspace-tabs .red-ui-tab.active');
    await page.waitForSelector('#red-ui-loading-progress', { state: 'hidden' });
  },
  steps: (page, name) => [
    async () => {
      await page.dblclick('#red-ui-workspace-tabs .red-ui-tab.active');
      await page.fill('#node-input-name', name);
      await page.click('#node-dialog-ok');
      await page.waitForSelector('#node-dialog-ok', { state: 'detached' });
    },
    () => page.click('#red-ui-header-button-deploy').then(() => page.waitForSelector(':text("Successfully deployed")')),
    () => page.reload({ waitUntil: 'commit' }).then(() => nodeRed.ready(page)),
    () => page.waitForSelector(`#red-ui-workspace-tabs :text-is("${name}")`),
  ],
};

export const APPS = { "Django's admin": django, 'Node-RED': nodeRed };
