// Keeps an app's own worker current under the dev server.
import { statSync } from 'node:fs';
import type { ViteDevServer } from 'vite';
import { type AppConfig, buildWorker, PLUGIN_NAME } from './build-worker.js';

interface Build {
  code: Promise<string>;
  /** Each source file, as it was when it was read. */
  stamps: Map<string, string>;
}

function stampOf(file: string): string {
  try {
    const { ctimeMs, size } = statSync(file);
    return `${ctimeMs} ${size}`;
  } catch {
    return 'missing';
  }
}

/** The files are asked, since the watcher tells of an edit late, and not at all of some folders. */
const isCurrent = ({ stamps }: Build): boolean => [...stamps].every(([file, stamp]) => stampOf(file) === stamp);

/** Gives the function that resolves with the worker's code as of now. A build that fails is shown, and rejects. */
export function devWorker(
  entry: string,
  app: AppConfig,
  { watcher, ws, config }: ViteDevServer,
): () => Promise<string> {
  let latest: Build | undefined;
  let shown: string | undefined;
  // A build also depends on files that it does not import, such as a new match of `import.meta.glob`.
  watcher.on('all', () => (latest = undefined));

  function show({ message }: Error): void {
    // The browser asks again and again.
    if (message !== shown) config.logger.error(message, { timestamp: true });
    shown = message;
    ws.send({ type: 'error', err: { message, stack: '', plugin: PLUGIN_NAME } });
  }

  async function build(stamps: Build['stamps']): Promise<string> {
    try {
      const { code } = await buildWorker(entry, app, (file) => stamps.set(file, stampOf(file)));
      // Any update takes Vite's error overlay away.
      if (shown) ws.send({ type: 'update', updates: [] });
      shown = undefined;
      return code;
    } catch (error) {
      // The repair may be a file that is not there yet, so a failure is not kept.
      if (latest?.stamps === stamps) latest = undefined;
      show(error as Error);
      throw error;
    }
  }

  return () => {
    if (!latest || !isCurrent(latest)) {
      const stamps = new Map<string, string>();
      latest = { stamps, code: build(stamps) };
    }
    return latest.code;
  };
}
