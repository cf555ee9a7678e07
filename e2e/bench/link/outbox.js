// Photos going up a 3G link.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { FileStore } from '@tus/file-store';
import { Server } from '@tus/server';
import { decimal, duration, figure, median, timesNative, upTo } from '../figures.js';
import { reply } from '../servers.js';
import { LINKS } from './links.js';
import { inRounds } from './rounds.js';

const MEGABYTE = 1e6;
const SAVES = 9;
const SLOW_UPLINK = { ...LINKS['3G'], up: 0.32e6 };
const WORKERS = { workbox: '/workbox-sync-sw.js' };
const OPTIONS = {
  routes: [
    { match: '/files', outbox: { tus: true, lane: 'photos' } },
    { match: '/photos', outbox: { lane: 'photos' } },
    { match: '/notes', outbox: true },
  ],
};

/** Runs in the page. Resolves with the time that the POST took. */
async function post(url, size) {
  const body = new Blob([new Uint8Array(size)], { type: size > 1000 ? 'image/jpeg' : 'text/plain' });
  const startedAt = performance.now();
  const { ok, status } = await fetch(url, { method: 'POST', body });
  if (!ok) throw new Error(`${url} answered ${status}.`);
  return performance.now() - startedAt;
}

/** A site that answers a POST once it has the whole body, and has the real tus server at /files. */
async function openSite(stage, subject, play, link = LINKS['3G']) {
  const directory = mkdtempSync(join(tmpdir(), 'steadyfetch-tus-'));
  const tus = new Server({ path: '/files', datastore: new FileStore({ directory }), relativeLocation: true });
  const opened = await stage.open(subject, link, () => OPTIONS, WORKERS);
  opened.site.handle = (request, response) => {
    if (request.url.startsWith('/files')) return tus.handle(request, response).catch(() => {});
    return request.method === 'POST' && request.resume().on('end', () => reply(response, { body: '{}' }));
  };
  return play(opened).finally(() => rmSync(directory, { recursive: true, force: true }));
}

async function untilDelivered(tab) {
  while (await tab.run(() => steady.status.unsent)) await sleep(500);
  const [{ state }] = await tab.run(() => steady.outbox.list());
  if (state !== 'delivered') throw new Error(`The upload is ${state}.`);
}

const sendsOfPhoto = ({ arrivals }) => arrivals.filter((path) => path === '/photos').length;

const saveBesidePhoto = (stage, subject) =>
  openSite(stage, subject, async ({ tab }) => {
    tab.run(post, '/photos', 5 * MEGABYTE).catch(() => {});
    const times = [];
    while (times.length < SAVES) times.push(await sleep(2000).then(() => tab.run(post, '/notes', 200)));
    return { save: median(times) };
  });

const uploadWhole = (stage, subject) =>
  openSite(stage, subject, async ({ tab }) => ({
    upload: await tab.run(post, subject === 'steadyfetch' ? '/files' : '/photos', 10 * MEGABYTE),
  }));

/** All that the link carries counts: both ways, with TLS and every packet's headers. */
const uploadThroughCuts = (stage, subject) =>
  openSite(stage, subject, async ({ tab, site, bytes }) => {
    tab.run(post, '/files', 10 * MEGABYTE).catch(() => {});
    for (const share of [0.2, 0.5, 0.8]) {
      while ((await bytes()) < share * 10 * MEGABYTE) await sleep(100);
      site.dropConnections();
    }
    await untilDelivered(tab);
    return { sent: (await bytes()) / (10 * MEGABYTE) };
  });

/** It takes longer than Chromium lets a fetch event last. */
async function outlastEvent({ tab, site }) {
  const answered = await tab.run(post, '/photos', 15 * MEGABYTE);
  await untilDelivered(tab);
  return { answered, sends: sendsOfPhoto(site) };
}

async function loseLinkInPhoto({ tab, site, order }) {
  const saving = tab.run(post, '/photos', 3 * MEGABYTE).then(() => performance.now());
  await sleep(10_000);
  const lostAt = performance.now();
  await order({ state: 'dark', strand: true });
  await sleep(40_000);
  await order({ state: 'up' });
  const backAt = performance.now();
  while (sendsOfPhoto(site) < 2) await sleep(50);
  const again = performance.now() - backAt;
  await untilDelivered(tab);
  return { answered: (await saving) - lostAt, again };
}

export const OUTBOX = {
  'slow-photo': {
    title: 'A 15 MB photo at 320 kbit/s',
    figures: () => [figure('answered', 'to the 202', duration), figure('sends', 'sends', String, upTo(1))],
    measure: inRounds(1, (stage, subject) => openSite(stage, subject, outlastEvent, SLOW_UPLINK), ['steadyfetch']),
  },
  'photo-gap': {
    title: 'A silence of 40 s kills the connection of a photo, 3G',
    // edge-cases.md says why.
    protocols: ['h1'],
    figures: () => [
      figure('answered', 'from its start to the 202', duration),
      figure('again', 'from its end to the next send', duration),
    ],
    measure: inRounds(1, (stage, subject) => openSite(stage, subject, loseLinkInPhoto), ['steadyfetch']),
  },
  lanes: {
    title: 'A small write while a 5 MB photo goes up, 3G',
    figures: () => [figure('save', 'median of nine', duration, timesNative(1.2))],
    measure: inRounds(1, saveBesidePhoto, ['fetch', 'workbox', 'steadyfetch']),
  },
  tus: {
    title: 'A 10 MB photo, by tus or as a plain POST, 3G',
    figures: () => [figure('upload', 'time', duration, timesNative(1.15))],
    measure: inRounds(1, uploadWhole, ['fetch', 'steadyfetch']),
  },
  'tus-cuts': {
    title: 'The same by tus, cut three times',
    figures: () => [figure('sent', 'bytes carried per byte', decimal, upTo(1.25))],
    measure: inRounds(1, uploadThroughCuts, ['steadyfetch']),
  },
};
