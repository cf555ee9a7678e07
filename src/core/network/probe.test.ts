import { expect, test } from 'vitest';
import { FakeClock } from '../../testing/fake-clock.js';
import { untilAborted } from '../signals.js';
import { probeBy } from './probe.js';

type Fate = 'answered' | 'failed' | 'silent';

function createHost(fates: Record<string, Fate>, isLinkFull = false) {
  const clock = new FakeClock();
  let methods: string[] = [];
  const probe = probeBy(clock, async ({ method = 'GET', signal }) => {
    methods.push(method);
    if (fates[method] === 'failed') throw new TypeError('reset');
    if (fates[method] === 'silent') await untilAborted(new Promise(() => {}), signal!);
  });

  /** Gives what a prober would find, and then what was sent. */
  return async (): Promise<string[]> => {
    const controller = new AbortController();
    let finding: Fate = 'silent';
    methods = [];
    probe(false, controller.signal, () => isLinkFull).then(
      () => (finding = 'answered'),
      () => (finding = 'failed'),
    );
    await clock.advance(2500);
    controller.abort();
    expect(clock.timers).toEqual([]);
    return [finding, ...methods];
  };
}

test('a host that answers HEAD gets no GET', async () => {
  expect(await createHost({ HEAD: 'answered' })()).toEqual(['answered', 'HEAD']);
});

test.each(['failed', 'silent'] as const)('where HEAD has %s and GET is answered, GET then goes alone', async (HEAD) => {
  const probe = createHost({ HEAD, GET: 'answered' });
  expect(await probe()).toEqual(['answered', 'HEAD', 'GET']);
  expect(await probe()).toEqual(['answered', 'GET']);
});

test.each(['failed', 'silent'] as const)('a host that drops HEAD is found again after both have %s', async (fate) => {
  const fates: Record<string, Fate> = { HEAD: fate, GET: fate };
  const probe = createHost(fates);
  expect(await probe()).toEqual([fate, 'HEAD', 'GET']);
  fates.GET = 'answered';
  expect(await probe()).toEqual(['answered', 'HEAD', 'GET']);
});

test('on a full link a silent HEAD brings no GET, and a failed one does', async () => {
  expect(await createHost({ HEAD: 'silent', GET: 'answered' }, true)()).toEqual(['silent', 'HEAD']);
  expect(await createHost({ HEAD: 'failed', GET: 'answered' }, true)()).toEqual(['answered', 'HEAD', 'GET']);
});

test('where HEAD has just worked, only its second silence brings a GET', async () => {
  const fates: Record<string, Fate> = { HEAD: 'answered', GET: 'answered' };
  const probe = createHost(fates);
  await probe();
  fates.HEAD = 'silent';
  expect(await probe()).toEqual(['silent', 'HEAD']);
  expect(await probe()).toEqual(['answered', 'HEAD', 'GET']);
});
