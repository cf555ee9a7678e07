// The client's side of tus 1.0, with its creation extension: https://tus.io/protocols/resumable-upload
import type { Answer } from '../../../src/core/answer.js';
import type { Clock } from '../../../src/core/clock.js';
import { isCredential } from '../../../src/core/identity/credentials.js';
import type { Upload } from '../../core/store/schema.js';
import type { Carried, Trip } from '../outbox/courier.js';

const LEAST_PART = 262_144;
/** One part is in memory at a time. */
const LARGEST_PART = 8_388_608;
/** Each part costs a round trip and a slow start, and a proxy that buffers loses all of one that is cut. */
const PART_MS = { least: 15_000, most: 60_000 };
/** A server that forgets an upload more often will do so again. */
const MOST_CREATES = 5;
/** They speak of the write's whole body, or of its first request alone. */
const NOT_FOR_PARTS = /^(content-|idempotency-key$|upload-|if-)/;

const isForgotten = ({ response }: Answer): boolean => response.status === 404 || response.status === 410;
const speaksTus = ({ response }: Answer): boolean => response.headers.has('tus-resumable');
/** The server is still at work on a part that was cut. It will say where to go on once it has noticed. */
const isBusy = ({ response }: Answer): boolean => response.status === 409 || response.status === 423;

class Uploader {
  readonly #trip: Trip;
  readonly #clock: Clock;
  #upload: Upload;
  #partSize = LEAST_PART;
  #largestPart = LARGEST_PART;

  constructor(trip: Trip, clock: Clock) {
    this.#trip = trip;
    this.#clock = clock;
    this.#upload = trip.upload;
  }

  async run(): Promise<Carried> {
    // The server may have more of a part that was cut than we know of.
    let carried = this.#upload.location ? await this.#askForOffset() : undefined;
    while (!carried) {
      const { location, sent } = this.#upload;
      if (!location) carried = await this.#create();
      else if (sent < this.#trip.body.size) carried = await this.#sendPart();
      else carried = this.#finish();
    }
    return carried;
  }

  #save(change: Partial<Upload>): Promise<void> {
    return this.#trip.save((this.#upload = { ...this.#upload, ...change }));
  }

  async #create(): Promise<Carried | undefined> {
    const { url, body, send } = this.#trip;
    const { creates } = this.#upload;
    const headers = new Headers(this.#trip.headers);
    const type = headers.get('content-type');
    if (type && !headers.has('upload-metadata')) headers.set('upload-metadata', `filetype ${btoa(type)}`);
    headers.delete('content-type');
    // Under the app's own key the server would name the upload that it has forgotten.
    if (creates) headers.delete('idempotency-key');
    headers.set('tus-resumable', '1.0.0');
    headers.set('upload-length', `${body.size}`);

    const answer = await send(url, 'POST', headers, new ArrayBuffer(0));
    const { ok, status, headers: told } = answer.response;
    const location = told.get('location');
    if (!ok) {
      const isNoEndpoint = !speaksTus(answer) && [400, 404, 405, 411, 412, 415, 422, 501].includes(status);
      return { answer, failure: isNoEndpoint ? 'not-tus' : undefined };
    }
    if (!speaksTus(answer) || !location || !URL.canParse(location, url)) return { answer, failure: 'not-tus' };
    answer.close?.();
    await this.#save({ location: new URL(location, url).href, sent: 0, creates: creates + 1 });
    return undefined;
  }

  #send(method: string, own: Record<string, string>, part?: ArrayBuffer): Promise<Answer> {
    const { url, headers, send } = this.#trip;
    const location = this.#upload.location!;
    const isElsewhere = new URL(location).origin !== new URL(url).origin;
    const kept = [...headers].filter(([name]) => !NOT_FOR_PARTS.test(name) && !(isElsewhere && isCredential(name)));
    return send(
      location,
      method,
      new Headers([...kept, ...Object.entries({ ...own, 'tus-resumable': '1.0.0' })]),
      part,
    );
  }

  async #askForOffset(): Promise<Carried | undefined> {
    return this.#takeOffset(await this.#send('HEAD', {}), 0);
  }

  async #sendPart(): Promise<Carried | undefined> {
    const { sent } = this.#upload;
    const part = await this.#trip.body.slice(sent, sent + this.#partSize).arrayBuffer();
    const own = { 'content-type': 'application/offset+octet-stream', 'upload-offset': `${sent}` };
    const sentAt = this.#clock.now();
    const answer = await this.#send('PATCH', own, part);
    const took = this.#clock.now() - sentAt;

    // A proxy may limit a request's size.
    if (answer.response.status === 413 && this.#partSize > LEAST_PART) {
      answer.close?.();
      this.#partSize = this.#largestPart = this.#partSize / 2;
      return this.#askForOffset();
    }
    if (took < PART_MS.least) this.#partSize = Math.min(this.#largestPart, this.#partSize * 2);
    if (took > PART_MS.most) this.#partSize = Math.max(LEAST_PART, this.#partSize / 2);
    return this.#takeOffset(answer, sent + 1);
  }

  /** Gives nothing if the upload may go on. */
  async #takeOffset(answer: Answer, least: number): Promise<Carried | undefined> {
    const { size } = this.#trip.body;
    if (isForgotten(answer)) {
      const isHopeless = this.#upload.creates >= MOST_CREATES;
      await this.#save({ location: undefined, sent: 0, ...(isHopeless && { creates: 1 }) });
      if (isHopeless) return { answer, failure: 'upload-lost' };
      return void answer.close?.();
    }
    if (!answer.response.ok) return { answer: isBusy(answer) ? { ...answer, meantStatus: 503 } : answer };

    const told = answer.response.headers.get('upload-offset') ?? '';
    const sent = Number(told);
    if (!/^\d+$/.test(told) || sent < least || sent > size) return { answer, failure: 'not-tus' };
    await this.#save({ sent });
    return sent < size ? void answer.close?.() : this.#finish(answer);
  }

  /** The server's 201, which was put off until it had the whole body, with anything that its last answer adds. */
  #finish(last?: Answer): Carried {
    const headers = new Headers(last?.response.headers);
    headers.set('location', this.#upload.location!);
    const body = last?.chunks ? new Blob(last.chunks) : last?.response.status === 200 ? last.response.body : null;
    if (!body) headers.delete('content-length');
    return { answer: { ...last, response: new Response(body, { status: 201, statusText: 'Created', headers }) } };
  }
}

export const carryByTus = (trip: Trip, clock: Clock): Promise<Carried> => new Uploader(trip, clock).run();
