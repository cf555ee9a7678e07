// Takes a photo whole, or in parts by as much of tus as the outbox uses. It counts the bytes and keeps none.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { LARGEST_PHOTO } from '../shared/catalog.js';
import { problem, send, wholeNumber } from './http.js';

/** Slow enough for a progress bar to be seen. */
const BYTES_PER_MS = 500;

interface Upload {
  order: number;
  size: number;
  received: number;
}

export class Photos {
  readonly #uploads: Upload[] = [];
  readonly #onWhole: (order: number, size: number) => void;

  constructor(onWhole: (order: number, size: number) => void) {
    this.#onWhole = onWhole;
  }

  async answer(request: IncomingMessage, response: ServerResponse, path: string, order: number): Promise<void> {
    const { method, headers } = request;
    response.setHeader('tus-resumable', '1.0.0').setHeader('cache-control', 'no-store');
    if (method === 'POST') {
      const length = Number(headers['upload-length'] ?? headers['content-length']);
      const upload = { order, size: wholeNumber("The photo's size", length, 0, LARGEST_PHOTO), received: 0 };
      const location = `/api/photos/${this.#uploads.push(upload)}`;
      await this.#receive(request, upload);
      return void response.writeHead(201, { location }).end();
    }
    const upload = this.#uploads[Number(path.split('/').pop()) - 1];
    if (!upload) return send(response, problem(404, `There is no upload ${path}.`));
    if (method === 'PATCH' && Number(headers['upload-offset']) !== upload.received)
      return send(response, problem(409, `The upload goes on at byte ${upload.received}.`));
    if (method === 'PATCH') await this.#receive(request, upload);
    response.writeHead(204, { 'upload-offset': upload.received }).end();
  }

  async #receive(request: IncomingMessage, upload: Upload): Promise<void> {
    for await (const { length } of request) {
      upload.received = Math.min(upload.size, upload.received + length);
      await sleep(length / BYTES_PER_MS);
    }
    if (upload.received === upload.size) this.#onWhole(upload.order, upload.size);
  }
}
