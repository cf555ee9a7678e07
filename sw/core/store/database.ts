import { type IDBPDatabase, type IDBPTransaction, openDB, type StoreNames } from 'idb';
import { SteadyError } from '../../../src/core/error.js';
import { scope } from '../scope.js';
import { LATEST_FORMAT, type Schema, upgrade } from './schema.js';

/** An open can hang, or be blocked by another connection. After this long it is given up, and later tried anew. */
const OPEN_MS = 3000;

type Connection = IDBPDatabase<Schema>;
export type Transaction<
  Names extends StoreNames<Schema>[],
  Mode extends IDBTransactionMode = 'readwrite',
> = IDBPTransaction<Schema, Names, Mode>;

export interface Database {
  /** Resolves once the transaction has committed. Transactions start in the order of the calls. */
  transact<Names extends StoreNames<Schema>[], Mode extends IDBTransactionMode, Result>(
    stores: Names,
    mode: Mode,
    work: (transaction: Transaction<Names, Mode>) => Promise<Result>,
    durability?: IDBTransactionDurability,
  ): Promise<Result>;
  /** To be awaited before anything is stored that only the latest format has. */
  raiseFormat(): Promise<void>;
  /** Whether it was of the latest format when it was last opened. */
  isRaised(): boolean;
  /** Hears of a lost connection, after which the data may be gone. */
  onLost(listener: () => void): void;
}

export const storageError = (cause: unknown): SteadyError =>
  new SteadyError(
    'storage',
    `IndexedDB failed: ${cause}`,
    'Try again later; storage may be full, blocked or switched off.',
    cause,
  );

export const isQuotaError = (error: unknown): boolean =>
  ((error as Error).cause as Error | undefined)?.name === 'QuotaExceededError';

/** `idb` neither times out nor reconnects; this does both. A database from a newer release fails to open, untouched. */
export function openDatabase(name: string): Database {
  const lossListeners: (() => void)[] = [];
  let current: Promise<Connection> | undefined;
  let format = 0;

  function lose(connection: Promise<Connection>): void {
    if (current !== connection) return;
    current = undefined;
    void connection.then((database) => database.close());
    lossListeners.forEach((listener) => listener());
  }

  /** With no `version` it opens what there is, or makes a database of format 1. */
  function connect(onLoss: () => void, version?: number): Promise<Connection> {
    return new Promise<Connection>((resolve, reject) => {
      const opening = openDB<Schema>(name, version, { upgrade, blocking: onLoss, terminated: onLoss });
      const timer = setTimeout(() => {
        reject(new Error(`opening took over ${OPEN_MS} ms`));
        opening.then((late) => late.close(), reject);
      }, OPEN_MS);
      void opening.then(resolve, reject).finally(() => clearTimeout(timer));
    }).then((database) => {
      if ((format = database.version) <= LATEST_FORMAT) return database;
      database.close();
      throw new Error(`it is of format ${format}, which only a newer release can open`);
    });
  }

  /** A format that cannot be raised, as on a full disk, must not keep what is stored from being read. */
  function open(version?: number): Promise<Connection> {
    const onLoss = (): void => lose(connection);
    const connection = version ? connect(onLoss, version).catch(() => connect(onLoss)) : connect(onLoss);
    connection.catch(() => current === connection && (current = undefined));
    return connection;
  }

  async function raiseFormat(): Promise<void> {
    const connection = (current ??= open());
    const database = await connection;
    if (database.version === LATEST_FORMAT) return;
    if (current === connection) {
      database.close();
      current = open(LATEST_FORMAT);
    }
    if ((await current)?.version !== LATEST_FORMAT) throw new Error('its format could not be raised');
  }

  return {
    onLost: (listener) => void lossListeners.push(listener),
    raiseFormat: () => raiseFormat().catch((cause) => Promise.reject(storageError(cause))),
    isRaised: () => format === LATEST_FORMAT,
    async transact(stores, mode, work, durability = 'relaxed') {
      for (let mayReopen = true; ; mayReopen = false) {
        const connection = (current ??= open());
        let transaction: Parameters<typeof work>[0] | undefined;
        try {
          transaction = (await connection).transaction(stores, mode, { durability });
          const [result] = await Promise.all([work(transaction), transaction.done]);
          return result;
        } catch (error) {
          const cause = transaction?.error ?? error;
          try {
            transaction?.abort();
          } catch {
            // It has ended already.
          }
          if (error instanceof SteadyError) throw error;
          const isLost = /^(InvalidState|Unknown)Error$/.test((cause as Error)?.name);
          if (isLost) lose(connection);
          if (!isLost || transaction || !mayReopen) throw storageError(cause);
        }
      }
    },
  };
}

/** This worker's database. Each scope has its own. */
export function connectToStorage(): Database {
  const { pathname } = new URL(scope.registration.scope);
  return openDatabase(pathname === '/' ? 'steadyfetch' : `steadyfetch ${pathname}`);
}
