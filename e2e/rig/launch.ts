// Starts each engine's process on a profile folder. Every engine is kept to loopback.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Readable } from 'node:stream';
import type { BrowserContext } from 'playwright-core';
import { findBrowser, installAdvice } from '../../scripts/browsers.js';
import type { Profile, Started } from './profile.js';

export type Engine = 'chromium' | 'firefox' | 'webkit';
export type Launcher = Engine | 'chromium-bare';

/** A command-line flag or, for Firefox, a preference. */
export type Flag = string | [name: string, value: unknown];

export interface Running {
  pid?: number;
  context?: BrowserContext;
  stop(): Promise<void>;
}

/** Reaches loopback, yet is not a secure context. */
export const INSECURE_HOST = 'insecure.test';

const CHROMIUM_FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-popup-blocking',
  '--disable-background-timer-throttling',
  '--ignore-certificate-errors',
  `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost`,
];

/** Chromium otherwise loads its address bar's pages at each start, which costs more than the rest of the start. */
const UNUSED_FEATURES = ['WebUIOmniboxPopup', 'WebUIOmniboxAimPopup', 'PreloadTopChromeWebUI'];

/** Only the last `--disable-features` counts, so ours repeats those of Playwright's that bear on pages and requests. */
const PLAYWRIGHT_DISABLES = [
  'AimEnabled',
  'AvoidCorsURLLoaderRestartOnRedirect',
  'AvoidUnnecessaryBeforeUnloadCheckSync',
  'DestroyProfileOnBrowserClose',
  'HttpsFirstBalancedModeAutoEnable',
  'HttpsUpgrades',
  'LensOverlay',
  'MediaRouter',
  'NetworkTimeServiceQuerying',
  'OptimizationHints',
  'PaintHolding',
  'PreconnectToSearch',
  'ThirdPartyStoragePartitioning',
];

const FIREFOX_PREFERENCES = {
  'app.normandy.enabled': false,
  'browser.aboutwelcome.enabled': false,
  'browser.newtabpage.enabled': false,
  'browser.preonboarding.enabled': false,
  'browser.region.network.url': '',
  'browser.safebrowsing.update.enabled': false,
  'browser.sessionstore.resume_from_crash': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'dom.disable_open_during_load': false,
  'dom.min_background_timeout_value': 4,
  'dom.popup_maximum': -1,
  'dom.push.connection.enabled': false,
  'dom.timeout.enable_budget_timer_throttling': false,
  'extensions.getAddons.cache.enabled': false,
  'extensions.update.enabled': false,
  'media.autoplay.default': 0,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.dns.forceResolve': '127.0.0.1',
  // Firefox sends a GET up to ten times when it is reset, which would hide whose retry it was.
  'network.http.request.max-attempts': 1,
  'network.manage-offline-status': false,
  'network.trr.mode': 5,
  'termsofuse.bypassNotification': true,
  'toolkit.startup.max_resumed_crashes': -1,
  'toolkit.telemetry.enabled': false,
};

function pathOf(engine: Engine): string {
  const path: string | undefined = findBrowser(engine);
  if (!path) throw new Error(`No ${engine} was found: ${installAdvice(engine)}.`);
  return path;
}

const asRunning = ({ child, stop }: Started): Running => ({ pid: child.pid, stop });

/** Xvfb picks a free display, and prints its number once it takes connections. */
async function startDisplay(profile: Profile): Promise<{ name: string; stop(): Promise<void> }> {
  const args = ['-displayfd', '1', '-screen', '0', '1280x1024x24', '-nolisten', 'tcp', '-noreset'];
  const { child, stop } = profile.start('Xvfb', args, { stdio: ['ignore', 'pipe', 'ignore'] });
  for await (const number of createInterface(child.stdout as Readable)) {
    return { name: `:${number}`, stop: () => stop('SIGTERM') };
  }
  throw new Error(`Xvfb did not start: ${installAdvice('webkit')}.`);
}

export const launchers: Record<Launcher, (url: string, profile: Profile, flags: Flag[]) => Promise<Running>> = {
  async chromium(url, profile) {
    // Imported only here, since it is slow to load.
    const { chromium } = await import('playwright-core');
    const context = await chromium.launchPersistentContext(profile.path, {
      ...profile.supervised(pathOf('chromium')),
      args: [...CHROMIUM_FLAGS, `--disable-features=${[...PLAYWRIGHT_DISABLES, ...UNUSED_FEATURES]}`],
      artifactsDir: join(profile.path, 'artifacts'),
      // Playwright's handlers would keep this process alive after a signal.
      handleSIGHUP: false,
      handleSIGINT: false,
      handleSIGTERM: false,
    });
    await (context.pages()[0] ?? (await context.newPage())).goto(url);
    return { context, stop: () => context.close() };
  },

  // A debugger keeps workers alive and taxes each request, so lifetimes, kills and timings use this one.
  async 'chromium-bare'(url, profile, flags) {
    const sandbox = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
    const own = ['--headless', '--remote-debugging-port=0', `--user-data-dir=${profile.path}`];
    return asRunning(
      profile.start(pathOf('chromium'), [...own, ...sandbox, ...CHROMIUM_FLAGS, ...flags.map(String), url]),
    );
  },

  async firefox(url, profile, flags) {
    const lines = [...Object.entries(FIREFOX_PREFERENCES), ...flags].map(
      (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`,
    );
    writeFileSync(join(profile.path, 'user.js'), lines.join('\n'));
    const args = ['--headless', '--no-remote', '--profile', profile.path, url];
    return asRunning(profile.start(pathOf('firefox'), args, { env: { HOME: profile.path } }));
  },

  async webkit(url, profile, flags) {
    const display = await startDisplay(profile);
    const settings = [
      '--javascript-can-open-windows-automatically=true',
      '--autoplay-policy=allow',
      ...flags.map(String),
    ];
    const env = {
      DISPLAY: display.name,
      HOME: profile.path,
      XDG_DATA_HOME: join(profile.path, 'data'),
      XDG_CACHE_HOME: join(profile.path, 'cache'),
      WEBKIT_DISABLE_COMPOSITING_MODE: '1',
    };
    const { child, stop } = profile.start(pathOf('webkit'), [...settings, url], { env });
    return { pid: child.pid, stop: () => stop().then(display.stop) };
  },
};
