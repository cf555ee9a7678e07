import { expect, test } from 'vitest';
import { settingsFrom } from '../../../src/core/config/settings.js';
import type { EarlySend } from '../../../src/protocol/messages.js';
import { HOME } from '../../../src/testing/client.js';
import { createWorld } from '../../../src/testing/whole-world.js';
import { judgeEarly } from '../../core/requests/early.js';

test.each([
  ['a write', 'PUT', 200, 2],
  ['a refused write', 'PUT', 403, 1],
  ['a GraphQL query', 'POST', 200, 1],
])('after a hard reload, %s that left early is judged like any other', async (_, method, status, sends) => {
  const setup = { cache: 'cache-first' } as const;
  const world = createWorld(setup);
  await world.inTurn(1, () => '/graphql');
  const body = await new Response('{"query":"{ a }"}').arrayBuffer();
  const sent = {
    url: `${HOME}/graphql`,
    init: { method, headers: [['content-type', 'application/json']], body },
    head: { status, statusText: '', headers: [], facts: {} },
    user: null,
    isOutdated: true,
  } as unknown as EarlySend;
  await judgeEarly(sent, {
    site: { home: HOME, setup },
    settings: settingsFrom(setup),
    pipeline: world.pipeline,
    session: world.identity.session!,
  });
  await world.inTurn(1, () => '/graphql');
  expect(world.hits()).toHaveLength(sends);
});
