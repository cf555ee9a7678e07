// What a run has to reach for its ledger to mean anything. A state that no run reaches is a blind spot.

const asks = (test) => (ledger) => [...ledger.asks.values()].some((ask) => test(ask, ledger));
const noted = (state) => [state, (ledger) => ledger.all('reached').some((entry) => entry.state === state)];
const during = (ledger, type, from, until) => ledger.all(type).some(({ at }) => at > from && at < until);
const wasRejected = ({ end, sends }) => end?.receipt && sends.some(({ status }) => status === 422);

const TESTS = new Map([
  ...[
    'a request is handed to the next worker',
    'a worker stops during a commit',
    'a commit fails on a full disk',
    'a new worker takes over',
    'a page returns from the back/forward cache',
  ].map(noted),
  ['a late request is raced', noted('the event race')[1]],
  ['a stored write is paused', noted('the event outbox, paused')[1]],
  ['the user changes while a request is open', asks(({ at, end }, ledger) => during(ledger, 'cookie', at, end?.at))],
  [
    'a write waits for its user to come back',
    asks(({ end, sends }, ledger) => end?.receipt && during(ledger, 'cookie', end.at, sends.at(-1)?.at)),
  ],
  [
    'a tab asks after its user has gone',
    asks(({ kind, user, sends }) => kind !== 'file' && user && sends.some((send) => send.user !== user)),
  ],
  ['100 pages load beside an open one', (ledger) => ledger.tabs.size > 100],
  ['a write is sent again under its key', asks(({ sends }) => sends.filter(({ key }) => key).length > 1)],
  ['a write is rejected after its 202', asks(wasRejected)],
  ['a write of over 20 MB is rejected after its 202', asks((ask) => wasRejected(ask) && ask.sends[0].size > 20e6)],
  [
    'a write is restored after a wipe',
    asks(({ end, sends }, ledger) => end?.receipt && during(ledger, 'wiped', end.at, sends.at(-1)?.at)),
  ],
  ['a stand-in is replaced', asks(({ of, sends }, ledger) => of && ledger.asks.get(of).end.receipt && sends.length)],
  ['a write is paused since its create has failed', asks(({ isOrphan }) => isOrphan)],
  [
    'an edit that got a 202 is given the next version',
    asks(
      ({ end, sends }) =>
        end?.receipt && sends.some(({ isApplied, headers }) => isApplied && /[1-9]/.test(headers['if-match'])),
    ),
  ],
  ['a request succeeds with a renewed token', asks(({ end, sends }) => end?.status < 300 && sends[0]?.status === 401)],
  [
    'a read is answered from the cache',
    asks(({ kind, end, sends }) => kind === 'read' && end?.status && !sends.length),
  ],
  [
    'a request outlasts a restart',
    asks(({ end, sends }) => end?.status === 200 && sends.filter(({ status }) => status === 502).length > 1),
  ],
  ['a download is resumed', asks(({ end, sends }) => end?.status === 200 && sends.at(-1)?.status === 206)],
  ['a mirror is asked', asks(({ sends }) => sends.some(({ headers }) => headers.cookie === undefined))],
  ['an abort comes before the first send', asks(({ end, sends }) => end?.error === 'AbortError' && !sends.length)],
  ['a request is made before there is a worker', asks(({ isControlled }) => !isControlled)],
]);

export const RARE_STATES = [...TESTS.keys()];
export const statesIn = (ledger) => RARE_STATES.filter((state) => TESTS.get(state)(ledger));
