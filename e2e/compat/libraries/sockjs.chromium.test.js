// @module-tag slow
import sockjs from 'sockjs';
import { CONVERSATION, converse, loseOneAnswer, refuseOnePoll } from './realtime.js';
import { bundle, expect, testOf } from './rig.js';

const test = testOf(await bundle(`export { default as SockJS } from 'sockjs-client'`), {
  volatile: /\/\d{3}\/\w{8}\/|\b(t|c)=[\w.]+/g,
});

const connectBy =
  (transport) =>
  async ({ backend, tab }) => {
    const server = sockjs.createServer({ log() {} });
    server.installHandlers(backend, { prefix: '/live' });
    const accepted = new Promise((done) => server.on('connection', done));
    await tab.run(async (transport) => {
      const { SockJS } = await import('/client.js');
      // Left alone, its time limit follows the first round trip, and a busy machine can miss it.
      const socket = new SockJS('/live', null, { transports: [transport], timeout: 20_000 });
      socket.onmessage = ({ data }) => window.seen.push(data);
      socket.onclose = () => window.seen.push('closed');
      await new Promise((done) => (socket.onopen = done));
    }, transport);
    const connection = await accepted;
    return { send: (message) => connection.write(message), isPoll: ({ path }) => path !== '/live/info' };
  };

test.for(['jsonp-polling', 'xhr-polling', 'xhr-streaming'])(
  'SockJS by %s gets every message, with no overlapping poll',
  async (transport, { unharmed }) => {
    expect(await unharmed(converse(connectBy(transport)))).toEqual(CONVERSATION);
  },
);

test('SockJS by jsonp-polling stays connected through a 503', async ({ compare }) => {
  expect(await compare(refuseOnePoll(connectBy('jsonp-polling')))).toEqual({
    without: ['before', 'closed'],
    with: ['before', 'after'],
  });
});

test('SockJS by jsonp-polling still learns that it has missed a message', async ({ compare }) => {
  expect(await compare(loseOneAnswer(connectBy('jsonp-polling')))).toEqual({
    without: ['before', 'closed'],
    with: ['before', 'closed'],
  });
});
