// Starts each engine's process on a profile folder. Every engine is kept to loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { findBrowser } from '../../scripts/browsers.js';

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

function startProcess(command, args, env) {
  const child = spawn(command, args, { detached: true, stdio: 'ignore', env: { ...process.env, ...env } });
  const exited = once(child, 'exit');
  const kill = () => {
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {
      // Already gone.
    }
  };
  process.on('exit', kill);
  return {
    pid: child.pid,
    async stop() {
      process.off('exit', kill);
      kill();
      await exited;
    },
  };
}

export const launchers = {
  async chromium(url, profile) {
    const context = await chromium.launchPersistentContext(profile, {
      executablePath: findBrowser('chromium'),
      args: CHROMIUM_FLAGS,
    });
    await context.pages()[0].goto(url);
    return { context, stop: () => context.close() };
  },

  // A debugger keeps workers alive and taxes each request, so lifetimes, kills and timings use this one.
  'chromium-bare'(url, profile, flags = []) {
    const sandbox = process.getuid?.() === 0 ? ['--no-sandbox'] : [];
    const own = ['--headless', '--remote-debugging-port=0', `--user-data-dir=${profile}`];
    return startProcess(findBrowser('chromium'), [...own, ...sandbox, ...CHROMIUM_FLAGS, ...flags, url]);
  },

  // Its flags are preferences, each a name and a value.
  firefox(url, profile, flags = []) {
    const lines = [...Object.entries(FIREFOX_PREFERENCES), ...flags].map(
      (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`,
    );
    writeFileSync(join(profile, 'user.js'), lines.join('\n'));
    const args = ['--headless', '--no-remote', '--profile', profile, url];
    return startProcess(findBrowser('firefox'), args, { HOME: profile });
  },

  webkit(url, profile, flags = []) {
    const settings = ['--javascript-can-open-windows-automatically=true', '--autoplay-policy=allow', ...flags];
    return startProcess('xvfb-run', ['-a', findBrowser('webkit'), ...settings, url], {
      HOME: profile,
      TMPDIR: profile,
      XDG_DATA_HOME: join(profile, 'data'),
      XDG_CACHE_HOME: join(profile, 'cache'),
      WEBKIT_DISABLE_COMPOSITING_MODE: '1',
    });
  },
};
