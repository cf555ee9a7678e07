// What a built-in feature is given, and what it may give back. sw/core/feature.ts adds what only a worker has.
import type { Progress } from '../protocol/download.js';
import type { Handlers } from '../protocol/messages.js';
import type { Call, Handler, Policy } from './call.js';
import type { Clock } from './clock.js';
import type { Settings } from './config/settings.js';
import type { Stats } from './events.js';
import type { Auth } from './identity/auth.js';
import type { HeaderList } from './identity/credentials.js';
import type { Session, User } from './identity/session.js';
import type { Network } from './network/network.js';
import type { WriteOrder } from './network/write-order.js';
import type { WriteLog } from './write-log.js';

/** Puts one attempt on the network. It sets `ended` only if it can see a body end without reading it. */
export type Transport = (call: Call, init: RequestInit) => ReturnType<Handler>;

/** All that the pipeline knows of the world. The worker, `createFetch` and the tests each supply their own. */
export interface Host {
  clock: Clock;
  transport: Transport;
  network: Network;
  /** The page's origin. Absent in Node. */
  home?: string;
  settings(): Settings;
  random(): number;
  uniqueId(): string;
  digest(data: string | ArrayBuffer): Promise<string>;
  /** Hears of work that goes on after the answer. */
  background(work: Promise<unknown>): void;
  /** For a host that can be stopped with a write in flight, and is then given that write again. */
  recordWrites?: Policy;
  /** For a host in which the app states who its user is. */
  userOf?(call: Call): Promise<User>;
  /** For a host that serves many users at once, and knows each only by the credentials of a request. */
  usersAreCredentials?: boolean;
  authOf?(call: Call): Auth | undefined;
  /** Whether this response's body must pass through us for a cut to be noticed. */
  mayHideCut?(response: Response): boolean;
  /** Whether to look at this request's answer's body would do harm. */
  mustNotRead?(call: Call): boolean;
  /** Tells apart network errors that no retry can cure, where the platform says enough for that. */
  cannotHeal?(cause: unknown): boolean;
  /** For the page's console. */
  warn?(text: string): void;
}

/** The host, with what the core adds to it. */
export interface Core extends Host {
  stats: Stats;
  writes: WriteLog;
  order: WriteOrder;
  handle: Handler;
  /** For a request of our own, which no event or count tells of. `policy` takes the place of the cache. */
  handleOwn(call: Call, policy: Policy, isRenewed?: boolean): ReturnType<Handler>;
  /** The parts of all features, to tell them of something. */
  everyFeature(): Parts[];
  /** The parts of a feature that this one `needs`. */
  use<Given extends Parts>(feature: Feature<never, Given>): Given;
}

/** The places in the pipeline that a feature may fill. pipeline.ts shows their order. */
export type Position =
  'page' | 'arrival' | 'durable' | 'renewal' | 'cache' | 'sharing' | 'encoding' | 'resuming' | 'hosts' | 'host';

/** Whoever gives a command: a page, or a function from `createFetch`. */
export interface Commander {
  clientId: string;
  session: Session;
  /** The origin that a path in a pattern is on. Without it, every origin. */
  home?: string;
  /** A request in its name. */
  callFor(url: string, init?: RequestInit): Call;
  /** Gives the function that tells it how far one of its downloads is. */
  reporterFor?(id: string): (progress: Progress) => void;
}

/** A request that its page sent before the worker had control, and that was answered well. */
export interface EarlyAnswer {
  call: Call;
  response: Response;
  user: User;
  sentAt: number;
  answeredAt: number;
  body?: ArrayBuffer;
}

export interface Parts {
  /** Each must call `next` at once for a request that does not turn its feature on. */
  policies?: Partial<Record<Position, Policy>>;
  commands?(commander: Commander): Partial<Handlers>;
  /** Who makes this write, where its credential does not tell. One caller's writes keep their order. */
  callerOf?(call: Call): unknown;
  /** Says whether it wants the answer's body. It is then called again with that. */
  onEarlyAnswer?(early: EarlyAnswer): boolean;
  /** `auth` has given these headers in place of those that the server refused. */
  onReplaced?(refused: Headers, renewed: HeaderList): void;
  onConfigured?(): void;
  /** What was kept for a user is to go. */
  onErase?(): void;
}

export interface Feature<Given = Core, Made extends Parts = Parts> {
  /** As `steadyfetch/plugins` exports it. */
  name: string;
  /** These are started first, whether or not the app has asked for them. A feature may import only from these. */
  needs?: Feature<Given>[];
  start(core: Given): Made;
}
