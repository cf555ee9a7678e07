// @module-tag slow
import { describe } from 'vitest';
import { bundle, expect, testOf } from './rig.js';

const VERSIONS = [
  { version: 2, client: await bundle(`export { default } from 'htmx2'`), lastEvent: 'htmx:afterRequest' },
  { version: 4, client: await bundle(`export { default } from 'htmx.org'`), lastEvent: 'htmx:finally:request' },
];

describe.for(VERSIONS)('htmx $version', ({ version, client, lastEvent }) => {
  const test = testOf(client);

  /** Submits a form, and gives what was swapped in and the progress events that htmx passed on. */
  function submit({ tab }, method) {
    return tab.run(
      async (method, lastEvent) => {
        const { default: htmx } = await import('/client.js');
        document.body.innerHTML = `
          <form hx-${method}="/notes/${method}" hx-target="#out"><input name="text" value="milk & eggs"></form>
          <p id="out"></p>`;
        htmx.process(document.body);
        const [form] = document.forms;
        const events = [];
        for (const type of ['loadstart', 'loadend']) form.addEventListener(`htmx:xhr:${type}`, () => events.push(type));
        await new Promise((done) => {
          form.addEventListener(lastEvent, () => setTimeout(done));
          form.requestSubmit();
        });
        return { text: document.querySelector('#out').textContent, events };
      },
      method,
      lastEvent,
    );
  }

  const echo = ({ backend }) =>
    backend.on('request', async (request, response) => {
      const fields = new URLSearchParams(request.url.split('?')[1] ?? (await request.toArray()).join(''));
      response.writeHead(200, { 'content-type': 'text/html' }).end(`<b>${request.method} ${fields.get('text')}</b>`);
    });

  test('swaps in the answers to its forms, and passes on the same events', async ({ unharmed }) => {
    const seen = await unharmed(async (site) => {
      echo(site);
      return [await submit(site, 'get'), await submit(site, 'put'), await submit(site, 'post')];
    });
    expect(seen.map(({ text }) => text)).toEqual(['GET milk & eggs', 'PUT milk & eggs', 'POST milk & eggs']);
    // Version 2 listens to the request and to its upload. Version 4 uses fetch.
    expect(seen[1].events).toEqual(version === 2 ? ['loadstart', 'loadstart', 'loadend', 'loadend'] : []);
  });

  test('hx-get and hx-put survive a 503, and hx-post is not repeated', async ({ compare }) => {
    const seen = await compare(async (site) => {
      echo(site);
      const answered = [];
      for (const method of ['get', 'put', 'post']) {
        site.refuseNext();
        if ((await submit(site, method)).text.includes('milk')) answered.push(method);
      }
      return answered;
    });
    expect(seen).toEqual({ without: [], with: ['get', 'put'] });
  });
});
