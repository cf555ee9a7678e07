// @module-tag slow
import { pipeline } from 'node:stream/promises';
import { createFileRegistry, fromJson } from '@bufbuild/protobuf';
import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
import { createConnectRouter } from '@connectrpc/connect';
import { createFetchHandler } from '@connectrpc/connect/protocol';
import { bundle, expect, gate, testOf } from './rig.js';

const method = (name, more) => ({ name, inputType: '.notes.Note', outputType: '.notes.Note', ...more });
const PROTO = {
  name: 'notes.proto',
  package: 'notes',
  syntax: 'proto3',
  messageType: [{ name: 'Note', field: [{ name: 'text', jsonName: 'text', number: 1, type: 'TYPE_STRING' }] }],
  service: [
    {
      name: 'Notes',
      method: [
        method('Read', { options: { idempotencyLevel: 'NO_SIDE_EFFECTS' } }),
        method('Add'),
        method('Watch', { serverStreaming: true }),
      ],
    },
  ],
};
const Notes = createFileRegistry(fromJson(FileDescriptorProtoSchema, PROTO), () => {}).getService('notes.Notes');

const test = testOf(
  await bundle(`
    import { createFileRegistry, fromJson } from '@bufbuild/protobuf';
    import { FileDescriptorProtoSchema } from '@bufbuild/protobuf/wkt';
    export { createClient } from '@connectrpc/connect';
    export { createConnectTransport, createGrpcWebTransport } from '@connectrpc/connect-web';
    const file = fromJson(FileDescriptorProtoSchema, ${JSON.stringify(PROTO)});
    export const Notes = createFileRegistry(file, () => {}).getService('notes.Notes');`),
);

/** Leaves the client in `window.notes`. */
async function start({ backend, tab }, transport) {
  const firstWasSeen = gate();
  const { handlers } = createConnectRouter().service(Notes, {
    read: ({ text }) => ({ text: `read ${text}` }),
    add: ({ text }) => ({ text: `added ${text}` }),
    async *watch() {
      yield { text: 'first' };
      await firstWasSeen;
      yield { text: 'second' };
    },
  });
  backend.on('request', async (request, response) => {
    const { method, headers } = request;
    const url = new URL(request.url, `http://${headers.host}`);
    const handle = createFetchHandler(handlers.find(({ requestPath }) => requestPath === url.pathname));
    const body = method === 'GET' ? null : Buffer.concat(await request.toArray());
    const answer = await handle(new Request(url, { method, headers, body }));
    await pipeline(answer.body, response.writeHead(answer.status, Object.fromEntries(answer.headers)));
  });
  await tab.run(async (transport) => {
    const client = await import('/client.js');
    window.notes = client.createClient(client.Notes, client[transport]({ baseUrl: '/', useHttpGet: true }));
  }, transport);
  return { firstWasSeen };
}

const call = ({ tab }, name) =>
  tab.run(
    (name) =>
      window.notes[name]({ text: 'milk' }).then(
        ({ text }) => text,
        () => 'failed',
      ),
    name,
  );

test.for(['createConnectTransport', 'createGrpcWebTransport'])(
  "Connect's %s makes its calls, and gets each message of a stream as it is sent",
  async (transport, { unharmed }) => {
    const seen = await unharmed(async (site) => {
      const { firstWasSeen } = await start(site, transport);
      const next = () => site.tab.run(async () => (await window.stream.next()).value?.text ?? 'end');
      await site.tab.run(() => void (window.stream = window.notes.watch({})[Symbol.asyncIterator]()));
      const first = await next();
      firstWasSeen.open();
      return [first, await next(), await next(), await call(site, 'read'), await call(site, 'add')];
    });
    expect(seen).toEqual(['first', 'second', 'end', 'read milk', 'added milk']);
  },
);

test("Connect's call by GET survives a 503, and one by POST is not repeated", async ({ compare }) => {
  const seen = await compare(async (site) => {
    await start(site, 'createConnectTransport');
    site.refuseNext();
    const read = await call(site, 'read');
    site.refuseNext();
    return [read, await call(site, 'add')];
  });
  expect(seen).toEqual({ without: ['failed', 'failed'], with: ['read milk', 'failed'] });
});
