// @module-tag slow
import { Server } from 'socket.io';
import { onTestFinished } from 'vitest';
import { CONVERSATION, converse, loseOneAnswer, refuseOnePoll } from './realtime.js';
import { bundle, expect, testOf } from './rig.js';

const test = testOf(await bundle(`export { io } from 'socket.io-client'`), { volatile: /\b(sid|t)=[\w-]+/g });

const connectAt =
  (path) =>
  async ({ backend, tab }) => {
    const server = new Server(backend, { path });
    onTestFinished(() => server.engine.close());
    await tab.run(async (path) => {
      const { io } = await import('/client.js');
      const socket = io({ path, transports: ['polling'] });
      socket.on('message', (message) => window.seen.push(message));
      socket.on('disconnect', () => window.seen.push('closed') && socket.close());
      await new Promise((done) => socket.on('connect', done));
    }, path);
    return { send: (message) => server.emit('message', message), isPoll: ({ method }) => method === 'GET' };
  };

test.for(['/socket.io', '/api/live'])(
  'Socket.IO at %s has no overlapping poll and no disconnect',
  async (path, { unharmed }) => {
    expect(await unharmed(converse(connectAt(path)))).toEqual(CONVERSATION);
  },
);

test('Socket.IO stays connected through a 503', async ({ compare }) => {
  expect(await compare(refuseOnePoll(connectAt('/socket.io')))).toEqual({
    without: ['before', 'closed'],
    with: ['before', 'after'],
  });
});

test('Socket.IO still learns that it has missed a message', async ({ compare }) => {
  expect(await compare(loseOneAnswer(connectAt('/socket.io')))).toEqual({
    without: ['before', 'closed'],
    with: ['before', 'closed'],
  });
});
