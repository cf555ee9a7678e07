// A browser, a disk and a network, of which one seed decides everything. It is a stage for director.js.
import { randomFor } from '../random.js';
import { Broadcasts } from './broadcasts.js';
import { Disk } from './disk.js';
import { Locks } from './locks.js';
import { Network } from './network.js';
import { Page } from './page.js';
import { Registration } from './registration.js';
import { Timeline } from './timeline.js';

const HOME = 'https://app.test';
const FIRST_DATE = Date.UTC(2030, 0, 1);
/** One hop in so many takes ten times as long. */
const SLOW_HOPS = 40;
/** After this long nothing is still to be waited for. */
const QUIET_MS = 900_000;

class RequestAtHome extends Request {
  constructor(input, init) {
    super(input instanceof Request ? input : new URL(input, HOME), init);
  }
}

export class World {
  home = HOME;
  mirror = 'https://mirror.test';
  Request = RequestAtHome;
  cookie = '';
  /** Which worker file the site serves. */
  release = 1;
  crashes = 0;
  timeline = new Timeline();
  locks = new Locks();
  broadcasts = new Broadcasts();
  pages = new Set();
  #tabs = new Map();
  #kept = [];
  #clockError = 0;
  #lastStamp = 0;

  constructor({ seed, machine }, { scripts, ledger, site }) {
    Object.assign(this, machine, { scripts, ledger });
    this.random = randomFor(seed, 'machine');
    this.scriptRandom = randomFor(seed, 'scripts');
    this.disk = new Disk(this);
    this.network = new Network(this, site);
    this.registration = new Registration(this);
  }

  /** How long something takes from one process to another. */
  hop() {
    return 0.1 + this.random.next() * this.hopMs * (this.random.below(SLOW_HOPS) ? 1 : 10);
  }

  /** The device's clock, which may jump. */
  date() {
    return Math.floor(FIRST_DATE + this.#clockError + this.timeline.now);
  }

  /** The true time, and never the same twice. */
  stamp() {
    return (this.#lastStamp = Math.max(this.#lastStamp + 1e-6, this.timeline.now));
  }

  record(entry) {
    this.ledger.add(entry);
  }

  reach(state) {
    this.record({ type: 'reached', state });
  }

  keep(object) {
    this.#kept.push(object);
  }

  pass(ms, isDone) {
    return this.timeline.pass(ms, isDone);
  }

  open(tab, setup) {
    const page = new Page(this, tab, `client-${this.#tabs.size}`);
    this.#tabs.set(tab, page);
    void page.navigate().then((hasCome) => {
      if (hasCome) page.app.start(setup);
      else this.record({ type: 'closed', tab });
    });
  }

  tell(tab, command, ...args) {
    void this.#tabs.get(tab).app[command](...args);
  }

  close(tab) {
    this.#tabs.get(tab).close();
  }

  freeze(tab) {
    return this.#tabs.get(tab).freeze();
  }

  restore(tab) {
    this.#tabs.get(tab).restore();
  }

  setCookie(cookie) {
    this.cookie = cookie;
  }

  /** At once, or when it has done this many more things. */
  stopWorker(fuse = 0) {
    const realm = this.registration.active?.realm;
    if (realm && fuse) realm.fuse = fuse;
    else realm?.end();
  }

  deploy() {
    this.release++;
    if (!this.network.gap) this.registration.update();
  }

  #announceNetwork(type) {
    for (const { realm } of this.pages) realm.after(this.hop(), () => realm.events.emit(type));
  }

  beginGap(kind) {
    if (this.network.gap) return;
    this.network.beginGap(kind);
    if (kind === 'refusing') this.#announceNetwork('offline');
  }

  endGap() {
    if (this.network.gap === 'refusing') this.#announceNetwork('online');
    this.network.endGap();
    if (this.registration.active) this.registration.fireSyncs();
  }

  setCommitTime(ms) {
    this.disk.commitMs = ms;
  }

  setDiskFull(isFull) {
    this.disk.isFull = isFull;
  }

  crash() {
    this.crashes++;
    for (const { realm } of [...this.#tabs.values(), ...this.registration.workers]) realm?.end();
    this.disk.wipeDatabase();
  }

  jumpClock(ms) {
    this.#clockError += ms;
  }

  /** Ends the faults of the network and of the worker. What hangs is reset, or it would hang with no worker too. */
  heal() {
    this.endGap();
    this.network.resetAll();
    for (const { realm } of this.registration.workers) if (realm) realm.fuse = Infinity;
  }

  async leftovers() {
    await this.pass(QUIET_MS);
    const realms = [...this.pages, ...this.registration.workers].flatMap(({ realm }) => realm ?? []);
    return [
      ...this.locks.held().map((name) => `the lock "${name}"`),
      ...realms.filter(({ timers }) => timers.size).map(({ name }) => `a timer in ${name}`),
    ];
  }
}
