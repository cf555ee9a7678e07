// Plays a story on a stage, simulated or real. Then it ends the faults, and lets everything come to rest.
import { USERS } from './story.js';

const MOST_TABS = 4;
/** For what must happen once faults have ended. The longest backoff is 30 s, and a silent send is given as much. */
const PATIENCE_MS = 120_000;
/** How often the app looks for writes whose create has failed. */
const LOOK_MS = 5000;
/** With no option, the least that any origin is allowed. */
const DEFAULT_SLOTS = 6;

class Director {
  #story;
  #stage;
  #site;
  #ledger;
  #setup;
  #opened = 0;
  #frozen = new Set();
  #gapEndsAt = Infinity;
  #now = 0;
  /** A tab has closed before its `setUser` resolved, so the worker may not know who is signed in. */
  #isSwitchCut = false;

  constructor(story, { stage, site, ledger, hasWorker = true }) {
    this.#story = story;
    this.#stage = stage;
    this.#site = site;
    this.#ledger = ledger;
    const options = JSON.parse(JSON.stringify(story.options).replace('MIRROR', stage.mirror));
    this.#setup = { options, hasTokens: story.hasTokens, hasWorker };
    site.onStop = () => stage.stopWorker();
  }

  get #tabs() {
    return [...this.#ledger.tabs.values()].filter(({ isClosed }) => !isClosed);
  }

  /** Those in which the app runs. */
  get #usableTabs() {
    return this.#tabs.filter(({ name, user }) => user !== undefined && !this.#frozen.has(name));
  }

  get #namesRecords() {
    return [...this.#ledger.asks.values()].some(({ of }) => of);
  }

  async #wait(ms) {
    const end = this.#now + ms;
    if (this.#gapEndsAt <= end) {
      await this.#stage.pass(this.#gapEndsAt - this.#now);
      await this.#stage.endGap();
      [this.#now, this.#gapEndsAt] = [this.#gapEndsAt, Infinity];
    }
    await this.#stage.pass(end - this.#now);
    this.#now = end;
  }

  #until(isDone) {
    return this.#stage.pass(PATIENCE_MS, isDone);
  }

  async #open() {
    const tab = `tab ${++this.#opened}`;
    this.#ledger.add({ type: 'opened', tab });
    await this.#stage.open(tab, this.#setup);
    return this.#ledger.tabs.get(tab);
  }

  async #openAndRegister() {
    const tab = await this.#open();
    await this.#until(() => tab.isActive !== undefined || tab.isClosed);
    return tab;
  }

  async #close({ name, isSwitching }) {
    this.#isSwitchCut ||= isSwitching;
    await this.#stage.close(name);
    this.#frozen.delete(name);
    this.#ledger.add({ type: 'closed', tab: name });
  }

  #ask({ name }, ask) {
    this.#site.expect(ask);
    return this.#stage.tell(name, 'ask', ask);
  }

  #switchUser({ name }, { to, pause, first }) {
    this.#isSwitchCut = false;
    if (first) this.#site.expect(first);
    this.#ledger.add({ type: 'switching', tab: name });
    return this.#stage.tell(name, 'switchUser', to, pause, first);
  }

  async #restore(name) {
    if (this.#frozen.delete(name)) await this.#stage.restore(name);
  }

  /** After a crash Chromium may find its database corrupt, and delete it. */
  async #crash() {
    await this.#stage.crash();
    for (const tab of this.#tabs) await this.#close(tab);
    this.#ledger.add({ type: 'wiped' });
    await this.#open();
  }

  /** A step that does not fit the moment is left out, so that any part of a story is a story. */
  async #perform(step) {
    const stage = this.#stage;
    const tab = this.#usableTabs[step.tab % this.#usableTabs.length];
    // No library can help an app that states a user in one tab while another tab signs that user out.
    const isSwitching = this.#tabs.some((one) => one.isSwitching);
    const isStating = this.#tabs.some((one) => one !== tab && !one.isActive);
    switch (step.do) {
      case 'ask':
        return tab && this.#ask(tab, step.ask);
      case 'list':
      case 'flush':
      case 'remove':
        return tab && this.#setup.hasWorker && stage.tell(tab.name, step.do);
      case 'switch':
        return tab && !isSwitching && !isStating && this.#switchUser(tab, step);
      case 'open':
        return !isSwitching && this.#tabs.length < MOST_TABS && this.#open();
      case 'close':
        if (tab) await this.#close(tab);
        return this.#tabs.length || this.#open();
      case 'browse':
        for (let page = 0; page < step.pages && !isSwitching; page++) await this.#close(await this.#openAndRegister());
        return;
      case 'leave':
        return tab?.isActive && !tab.isSwitching && (await stage.freeze(tab.name)) && this.#frozen.add(tab.name);
      case 'return':
        return this.#restore([...this.#frozen][0]);
      case 'wait':
        return this.#wait(step.ms);
      case 'gap':
        this.#gapEndsAt = Math.min(this.#gapEndsAt, this.#now + step.ms);
        return stage.beginGap(step.kind);
      case 'stop':
        return stage.stopWorker(step.fuse);
      case 'deploy':
        return stage.deploy();
      case 'commit time':
        return stage.setCommitTime(step.ms);
      case 'disk':
        this.#ledger.add({ type: 'disk', isFull: step.isFull });
        // A wipe has made room for good.
        return stage.setDiskFull(step.isFull && !this.#ledger.all('wiped').length);
      case 'wipe':
        return this.#crash();
      case 'app':
        this.#ledger.add({ type: 'app', isDown: step.isDown });
        return (this.#site.isDown = step.isDown);
      case 'expire':
        return this.#site.expireTokens();
      case 'jump':
        this.#ledger.add({ type: 'jumped', ms: step.ms });
        return stage.jumpClock(step.ms);
    }
  }

  async #drain(tab) {
    const { user } = tab;
    const isDrained = () => !this.#ledger.owedTo(user).length;
    // A token that is refused as soon as it is new pauses a write, until the app or the next visit resumes it.
    if (this.#story.steps.filter((step) => step.do === 'expire').length > 1) {
      await this.#stage.pass(PATIENCE_MS / 4, isDrained);
      if (!isDrained()) await this.#stage.tell(tab.name, 'flush');
    }
    for (let waited = 0; this.#namesRecords && waited < PATIENCE_MS && !isDrained(); waited += LOOK_MS) {
      await this.#stage.pass(LOOK_MS, isDrained);
      if (!isDrained()) await this.#stage.tell(tab.name, 'discardOrphans');
    }
    await this.#until(isDrained);
    this.#ledger.add({ type: 'drained', user, owed: this.#ledger.owedTo(user).map(({ id }) => id) });
  }

  async #endFaults() {
    const { faults } = this.#story;
    this.#site.heal();
    if (faults.length) await this.#stage.heal();
    if (faults.includes('slow disk')) await this.#stage.setCommitTime(2);
    for (const name of this.#frozen) await this.#restore(name);
    const isAtRest = ({ isActive, isSwitching }) => isActive !== undefined && !isSwitching;
    await this.#until(() => !this.#ledger.unsettled().length && this.#tabs.every(isAtRest));
    this.#ledger.add({ type: 'rested', open: this.#ledger.unsettled().map(({ id }) => id) });
  }

  /** Each user comes back, and their writes must go with no help. The disk may be full until the first one's have. */
  async #visitAsEachUser() {
    const ledger = this.#ledger;
    const lastTab = this.#tabs.find(({ user, isActive }) => isActive && user === ledger.cookieUser);
    // edge-cases.md: a worker that could not store `auth` forgets it when it is stopped.
    const mayLackAuth = ['expire', 'stop', 'full disk'].every((fault) => this.#story.faults.includes(fault));
    const isUserKnown = ledger.lastStated === ledger.cookieUser && !this.#isSwitchCut;
    if (lastTab && isUserKnown && !mayLackAuth) await this.#drain(lastTab);
    if (this.#story.faults.includes('full disk')) await this.#perform({ do: 'disk', isFull: false });
    for (const tab of this.#tabs) await this.#close(tab);

    const tab = await this.#openAndRegister();
    for (const user of [...USERS, null].filter((one) => ledger.receiptsOf(one).length)) {
      await this.#switchUser(tab, { to: user, pause: 0 });
      await this.#until(() => !tab.isSwitching);
      await this.#drain(tab);
      await this.#listAtRest(tab);
    }
    return tab;
  }

  /** The worker records a delivery a moment after the server has seen it. */
  async #listAtRest(tab) {
    for (let pause = 50; pause < PATIENCE_MS; pause *= 2) {
      const before = tab.listed;
      await this.#stage.tell(tab.name, 'list');
      await this.#until(() => tab.listed !== before);
      if (tab.listed?.every(({ state }) => /delivered|rejected/.test(state))) break;
      if (this.#namesRecords) await this.#stage.tell(tab.name, 'discardOrphans');
      await this.#stage.pass(pause);
    }
    this.#ledger.add({ type: 'last list', user: tab.user, entries: tab.listed ?? [] });
  }

  /** As many slow requests as there are slots must all leave at once. */
  async #takeEverySlot(tab) {
    const { concurrency } = this.#story.options;
    const ids = Array.from({ length: concurrency === 'auto' ? DEFAULT_SLOTS : concurrency }, (_, n) => `slot${n}`);
    for (const id of ids) await this.#ask(tab, { id, kind: 'slot', path: `/api/slots/${id}` });
    await this.#until(() => ids.every((id) => this.#ledger.asks.get(id)?.end));
  }

  async play() {
    const { firstUser, awaitsWorker, steps } = this.#story;
    await this.#stage.setCookie(`user=${firstUser ?? ''}`);
    this.#ledger.add({ type: 'cookie', user: firstUser });
    const first = await (awaitsWorker ? this.#openAndRegister() : this.#open());
    await this.#until(() => first.user !== undefined);
    for (const step of steps) await this.#perform(step);

    await this.#endFaults();
    if (!this.#setup.hasWorker) return;
    const tab = await this.#visitAsEachUser();
    this.#ledger.add({ type: 'left', leftovers: await this.#stage.leftovers() });
    await this.#takeEverySlot(tab);
  }
}

export const play = (story, parts) => new Director(story, parts).play();
