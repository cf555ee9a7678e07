import { check, either, listOf, matchRule, objectOf, type Rule, whole } from '../core/config/check.js';
import { SteadyError } from '../core/error.js';
import type { Steady } from '../page/steady.js';
import { offered } from '../protocol/companions.js';
import type { FaultRule } from '../protocol/inspection.js';
import { uniqueId } from '../system.js';

const status: Rule = ['a status from 400 to 599', (value) => Number.isInteger(value) && /^[45]\d\d$/.test(`${value}`)];
const faultRule = either(status, 'reset', 'hang', 'cut', 'offline');
const rulesRule = listOf(
  objectOf<FaultRule>(
    {
      match: matchRule,
      fault: faultRule,
      times: whole(1),
      rate: ['a number from 0 to 1', (value) => typeof value === 'number' && value >= 0 && value <= 1],
    },
    'match',
  ),
);

/**
 * Injects faults below the retries, for this page's requests and until it closes. A send meets the first rule that
 * covers it. Resolves with the function that ends them.
 */
export async function simulate(rules: readonly FaultRule[]): Promise<() => Promise<void>> {
  check(rules, 'rules', rulesRule);
  rules.forEach(({ fault }, index) => check(fault, `rules[${index}].fault`, faultRule));
  const page = offered<Steady>();
  const id = uniqueId();
  const copies = rules.map((rule) => ({ ...rule }));
  if (!(await page?.ask('simulate', id, copies)))
    throw new SteadyError(
      'worker-not-found',
      `simulate needs a running worker, and there is none (${page?.steady.reason ?? 'register was not called'}).`,
      'Call register() first, in a real browser.',
    );
  return async () => void (await page!.ask('simulate', id));
}
