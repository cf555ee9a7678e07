// Lets entries outlive their token: a credential that `auth` has renewed is known by the first of its line.
import type { HeaderList } from '../../core/identity/credentials.js';
import { holdsNoToken } from '../../core/identity/credentials.js';
import type { Notebook } from './notes.js';

const RENEWALS_KEPT = 100;

export interface Lineage {
  /** `renewed` has taken the place of what the refused request had in those headers. */
  noteRenewal(refused: Headers, renewed: HeaderList): Promise<unknown>;
  /** A hash that stands for this value and its renewals, and whether it is one of those. */
  firstOf(name: string, value: string): Promise<[hash: string, isRenewal: boolean]>;
}

function subjectOf(token: string): unknown {
  try {
    return JSON.parse(atob(token.split('.')[1]!.replaceAll('-', '+').replaceAll('_', '/'))).sub;
  } catch {
    // Only a JWT says whose it is.
    return undefined;
  }
}

export function createLineage(notebook: Notebook, hash: (text: string) => Promise<string>): Lineage {
  let noting: Promise<unknown> = Promise.resolve();

  async function look(name: string, value: string): ReturnType<Lineage['firstOf']> {
    const [own] = await Promise.all([hash(`${name} ${value}`), notebook.open()]);
    const first = notebook.notes.renewals?.find(([renewal]) => renewal === own)?.[1];
    return [first ?? own, !!first];
  }

  async function link(name: string, before: string | null, after: string): Promise<[saving?: Promise<boolean>]> {
    // What was read with no token is anybody's, and what is read with this one is not.
    if (holdsNoToken(before) || subjectOf(before!) !== subjectOf(after)) return [];
    const [[first], [own, isLinked]] = await Promise.all([look(name, before!), look(name, after)]);
    if (isLinked || own === first) return [];
    const earlier = notebook.notes.renewals?.slice(1 - RENEWALS_KEPT) ?? [];
    return [notebook.write({ renewals: [...earlier, [own, first]] })];
  }

  return {
    firstOf: (name, value) => noting.then(() => look(name, value)),
    noteRenewal(refused, renewed) {
      const linking = noting.then(() => Promise.all(renewed.map(([name, to]) => link(name, refused.get(name), to))));
      // Lookups wait for the link, and not for the disk.
      noting = linking.catch(() => {});
      return linking.then((savings) => Promise.all(savings.flat())).catch(() => {});
    },
  };
}
