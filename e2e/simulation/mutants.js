// Faults that the product once had, or could have. Each is put back by an edit, and the seeds of CI must catch it.

export const MUTANTS = {
  "the next user's first write is filed as the previous user's": {
    rule: 'no request as another user',
    edits: [{ file: 'sw/core/identity/users.ts', from: 'if (tag.statement) return', to: 'if (false) return' }],
  },
  "a request that waits out a gap goes with the next user's cookie": {
    rule: 'no request as another user',
    edits: [{ file: 'src/core/identity/identity.ts', from: 'user), user !== null)', to: 'user), false)' }],
  },
  'a POST leaves before it is on record': {
    rule: 'no unsafe write twice',
    edits: [
      {
        file: 'sw/core/requests/interrupted-writes.ts',
        from: 'untilAborted(recording, call.signal)',
        to: 'within(clock, 50, recording)',
      },
      { file: 'sw/core/requests/interrupted-writes.ts', from: '(mayPagesKnowMore || !isStored)', to: 'isBroken' },
      { file: 'sw/core/requests/interrupted-writes.ts', from: 'if (!isStored) {', to: 'if (isBroken) {' },
    ],
  },
  "an open page's user is forgotten after 100 page loads": {
    rule: 'no request as another user',
    edits: [{ file: 'sw/core/identity/page-users.ts', from: 'if (!open.has(clientId)) records', to: 'records' }],
  },
  'a full disk stops the outbox': {
    rule: 'each 202 is kept',
    edits: [{ file: 'sw/features/outbox/full-disk.ts', from: 'if (!isQuotaError(error)) throw', to: 'throw' }],
  },
  'a delivered write pushes out a rejected one': {
    rule: 'each 202 is kept',
    edits: [{ file: 'sw/features/outbox/store.ts', from: "if (write.state === 'delivered') await", to: 'await' }],
  },
  'a write does not wait for its create': {
    rule: 'a stand-in becomes the real id',
    edits: [{ file: 'sw/features/outbox/sender.ts', from: 'if (awaitsCreate || (', to: 'if ((' }],
  },
  'an edit keeps the version that an earlier one has replaced': {
    rule: "a user's own edits do not conflict",
    edits: [{ file: 'sw/features/outbox/versions.ts', from: '? current : named', to: '? named : named' }],
  },
  'a download is pieced together from two versions': {
    rule: 'each response is whole and real',
    edits: [
      { file: 'src/features/resume/index.ts', from: ' && validatorOf(response, clock.now()) === validator', to: '' },
    ],
  },
  'a restart is not noticed': {
    rule: 'a restart is waited out',
    edits: [
      { file: 'src/core/network/restarts.ts', from: 'if (isProven) trouble.since', to: 'if (false) trouble.since' },
    ],
  },
  'a write leaves what it invalidates fresh': {
    rule: 'nothing stale while the server answers',
    edits: [{ file: 'src/features/cache/staleness.ts', from: 'pattern[1] <= epoch', to: 'true' }],
  },
  'an abort is not passed on': {
    rule: 'nothing aborted is sent later',
    edits: [{ file: 'src/page/relay-fetch.ts', from: '() => relayAbort(all)', to: '() => {}' }],
  },
  'an attempt that fails keeps its slot': {
    rule: 'all comes to rest',
    edits: [{ file: 'src/core/policies/queue.ts', from: '        release();', to: 'if (answer) release();' }],
  },
};
