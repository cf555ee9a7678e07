// @module-tag slow
import { text } from 'node:stream/consumers';
import { CONVERSATION, converse, loseOneAnswer, refuseOnePoll } from './realtime.js';
import { bundle, expect, testOf } from './rig.js';

const test = testOf(await bundle(`export * from '@microsoft/signalr'`), { volatile: /\b_=\d+/g });

const TOKEN = 'mJ3vQk1x0cT8bYw5ZrLh2A';
const NEGOTIATION = {
  negotiateVersion: 1,
  connectionId: 'c1',
  connectionToken: TOKEN,
  availableTransports: [{ transport: 'LongPolling', transferFormats: ['Text'] }],
};

/** One connection of ASP.NET Core's long-polling transport, with the JSON hub protocol. */
function startHub(backend) {
  let unsent = '';
  let poll;
  let polls = 0;

  function flush() {
    if (!poll || !unsent) return;
    poll
      .writeHead(200, { 'content-type': 'application/octet-stream', 'content-length': Buffer.byteLength(unsent) })
      .end(unsent);
    [poll, unsent] = [undefined, ''];
  }
  function send(record) {
    unsent += `${JSON.stringify(record)}\x1e`;
    flush();
  }

  backend.on('request', async (request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://hub');
    if (pathname.endsWith('/negotiate')) {
      return response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(NEGOTIATION));
    }
    if (searchParams.get('id') !== TOKEN) return response.writeHead(404).end();
    if (request.method !== 'GET') {
      if ((await text(request)).includes('"protocol"')) send({});
      return response.end();
    }
    // The first poll only opens the connection. A later one ends the poll before it, with 204.
    if (polls++ === 0) return response.end();
    poll?.writeHead(204).end();
    poll = response.on('close', () => poll === response && (poll = undefined));
    flush();
  });
  return (message) => send({ type: 1, target: 'message', arguments: [message] });
}

async function connect({ backend, tab }) {
  const send = startHub(backend);
  await tab.run(async () => {
    const { HubConnectionBuilder } = await import('/client.js');
    const connection = new HubConnectionBuilder().withUrl('/chat').build();
    connection.on('message', (message) => void window.seen.push(message));
    connection.onclose(() => window.seen.push('closed'));
    await connection.start();
  });
  return { send, isPoll: ({ method }) => method === 'GET' };
}

test('SignalR has no overlapping poll and no disconnect', async ({ unharmed }) => {
  expect(await unharmed(converse(connect))).toEqual(CONVERSATION);
});

test('SignalR stays connected through a 503', async ({ compare }) => {
  expect(await compare(refuseOnePoll(connect))).toEqual({ without: ['before', 'closed'], with: ['before', 'after'] });
});

test('SignalR still learns that it has missed a message', async ({ compare }) => {
  expect(await compare(loseOneAnswer(connect))).toEqual({ without: ['before', 'closed'], with: ['before', 'closed'] });
});
