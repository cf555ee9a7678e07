// All that the server saw, and that the pages asked for and got, in one run. rules.js judges it.

export class Ledger {
  entries = [];
  /** By id, each with its `sends`, and its `end` once it has one. */
  asks = new Map();
  tabs = new Map();
  cookieUser = null;
  lastStated = null;
  #now;
  /** By id. A real server may report a send before its page has reported the ask. */
  #sends = new Map();

  constructor(now) {
    this.#now = now;
  }

  all(type) {
    return this.entries.filter((entry) => entry.type === type);
  }

  #sendsOf(id) {
    if (!this.#sends.has(id)) this.#sends.set(id, []);
    return this.#sends.get(id);
  }

  add(entry) {
    entry.at ??= this.#now();
    this.entries.push(entry);
    const tab = this.tabs.get(entry.tab);
    const ask = this.asks.get(entry.id);
    switch (entry.type) {
      case 'opened':
        return this.tabs.set(entry.tab, { name: entry.tab });
      case 'stated':
        return (this.lastStated = tab.user = entry.user);
      case 'registered':
        return (tab.isActive = entry.isActive);
      case 'switching':
      case 'switched':
        return (tab.isSwitching = entry.type === 'switching');
      case 'listed':
        return (tab.listed = entry.entries);
      case 'closed':
        return (tab.isClosed = true);
      case 'cookie':
        return (this.cookieUser = entry.user);
      case 'asked':
        return this.asks.set(entry.id, { ...entry, sends: this.#sendsOf(entry.id) });
      case 'sent':
        return this.#sendsOf(entry.id).push(entry);
      case 'ended':
        return (ask.end = entry);
      case 'aborted':
        return (ask.abortedAt = entry.at);
      case 'removing':
        return (ask.isRemoved = true);
      case 'discarding':
        return Object.assign(this.askWith(entry.receipt) ?? {}, { isRemoved: true, isOrphan: true });
    }
  }

  askWith(receipt) {
    return [...this.asks.values()].find(({ end }) => end?.receipt === receipt);
  }

  unsettled() {
    return [...this.asks.values()].filter(({ end, tab }) => !end && !this.tabs.get(tab).isClosed);
  }

  /** The writes that got a 202, and that the app has not removed. */
  receiptsOf(user) {
    return [...this.asks.values()].filter((ask) => ask.user === user && ask.end?.receipt && !ask.isRemoved);
  }

  /** Those of them to which the server has not yet given a final answer. A 401 is one while the page still waits. */
  owedTo(user) {
    const isFinal = ({ status, at }, end) => [201, 412, 422].includes(status) || (status === 401 && at < end.at);
    return this.receiptsOf(user).filter(({ sends, end }) => !sends.some((send) => isFinal(send, end)));
  }
}
