// Finds the browsers that the tests drive, and installs the missing ones where it can.
import { existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, join } from 'node:path';
import { attempt, installDebianPackages } from './shell.js';

const onPath = (...names) =>
  names.flatMap((name) => process.env.PATH.split(delimiter).map((folder) => join(folder, name))).find(existsSync);

function playwrightChromium() {
  const path = createRequire(import.meta.url)('playwright-core').chromium.executablePath();
  return existsSync(path) ? path : undefined;
}

function miniBrowser() {
  if (!onPath('Xvfb')) return undefined;
  const folders = ['/usr/libexec', ...readdirSync('/usr/lib').map((name) => join('/usr/lib', name))];
  return folders
    .flatMap((folder) => ['4.1', '4.0'].map((api) => join(folder, `webkit2gtk-${api}`, 'MiniBrowser')))
    .find(existsSync);
}

const ENGINES = {
  chromium: {
    setting: 'CHROMIUM',
    find: () => onPath('chromium', 'chromium-browser', 'google-chrome') ?? playwrightChromium(),
    packages: ['chromium'],
  },
  firefox: { setting: 'FIREFOX', find: () => onPath('firefox-esr', 'firefox'), packages: ['firefox-esr'] },
  webkit: { setting: 'MINI_BROWSER', find: miniBrowser, packages: ['webkit2gtk-driver', 'xvfb'] },
};

export const allEngines = Object.keys(ENGINES);

export function findBrowser(engine) {
  if (!ENGINES[engine]) throw new Error(`Unknown engine "${engine}". Use ${allEngines.join(', ')}.`);
  const { setting, find } = ENGINES[engine];
  const given = process.env[setting];
  if (given && !existsSync(given)) throw new Error(`${setting} is "${given}", which does not exist. Fix or unset it.`);
  return given || find();
}

export const chosenEngines = () => (process.env.STEADY_ENGINES || 'chromium').split(',');

export const installAdvice = (engine) =>
  `install ${ENGINES[engine].packages.join(' ')} (Debian's names), or set ${ENGINES[engine].setting} to its path`;

export function installBrowser(engine) {
  if (findBrowser(engine)) return;
  if (engine === 'chromium') {
    attempt('npx', ['playwright-core', 'install', '--no-shell', 'chromium'], { timeout: 300_000 });
    if (findBrowser(engine)) return;
  }
  installDebianPackages(ENGINES[engine].packages);
  if (findBrowser(engine)) return;
  console.error(`No ${engine} was found, and none could be installed: ${installAdvice(engine)}.`);
  process.exit(1);
}
