// @module-tag slow
import faye from 'faye';
import { onTestFinished } from 'vitest';
import { CONVERSATION, converse } from './realtime.js';
import { bundle, expect, testOf } from './rig.js';

const test = testOf(await bundle(`export { default as Faye } from 'faye'`), {
  volatile: /(?<=clientId("|%22)(:|%3A)("|%22))\w+|content-length: \d+/g,
});

const TRANSPORTS = ['websocket', 'eventsource', 'long-polling', 'cross-origin-long-polling', 'callback-polling'];

const connectBy =
  (transport) =>
  async ({ backend, tab }) => {
    const server = new faye.NodeAdapter({ mount: '/bayeux' });
    server.attach(backend);
    onTestFinished(() => server.close());
    await tab.run(
      async (others) => {
        const { Faye } = await import('/client.js');
        const client = new Faye.Client('/bayeux');
        for (const name of others) client.disable(name);
        client.on('transport:down', () => window.seen.push('closed'));
        await client.subscribe('/news', (message) => window.seen.push(message));
      },
      TRANSPORTS.filter((name) => name !== transport),
    );
    return {
      send: (message) => server.getClient().publish('/news', message),
      isPoll: ({ url, body }) => decodeURIComponent(url + body).includes('/meta/connect'),
    };
  };

test.for(['long-polling', 'callback-polling'])(
  'Faye by %s gets every message, with no overlapping poll',
  async (transport, { unharmed }) => {
    expect(await unharmed(converse(connectBy(transport)))).toEqual(CONVERSATION);
  },
);
