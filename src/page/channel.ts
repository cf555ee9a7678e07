import { SteadyError } from '../core/error.js';
import type { User } from '../core/identity/session.js';
import {
  type Command,
  type Commands,
  type Failure,
  message,
  type Reply,
  type Statement,
} from '../protocol/messages.js';
import { SETUP_PARAMETER } from '../protocol/worker-url.js';
import { isActive, session } from './session.js';

/** A worker that is at work says so every second. After this long a silence it is asked again. */
const SILENCE_MS = 3000;
/** After this many silences in a row, the command fails with `worker-silent`. */
const SILENCES = 10;
/** Another script that has replaced our worker will never answer. */
const SILENCES_OF_STRANGER = 3;

/** Absent on a server. A sandboxed frame throws on the mere mention of `navigator.serviceWorker`. */
export const workersHere = (): ServiceWorkerContainer | undefined =>
  globalThis.origin === 'null' ? undefined : globalThis.navigator?.serviceWorker;

/** Whether it is known to run steadyfetch. An app's own worker may, and shows it only by answering. */
export const isKnownWorker = ({ scriptURL }: ServiceWorker): boolean =>
  scriptURL.includes(SETUP_PARAMETER) || scriptURL === session.answeredBy;

/** Whether another script, such as a mock server's, has taken the page from the worker that `register` installed. */
export const isStranger = (controller: ServiceWorker | null): boolean =>
  !!controller &&
  !!session.worker &&
  !isKnownWorker(controller) &&
  new URL(controller.scriptURL).pathname !== session.worker.pathname;

/** Until its own worker has taken over, the page of an app below another app is controlled by the outer one's. */
export function isOwnWorker(controller?: ServiceWorker | null): boolean {
  const { worker, scope } = session;
  if (!controller || !worker) return !!controller;
  const folder = new URL('.', controller.scriptURL).href;
  return folder === new URL('.', worker).href || folder === scope || !scope!.startsWith(folder);
}

const silentWorker = (command: Command): SteadyError =>
  new SteadyError(
    'worker-silent',
    `The worker has not answered "${command}" for ${(SILENCES * SILENCE_MS) / 1000} s.`,
    'Try again, or reload the page. Look for code that keeps your worker busy.',
  );

export const errorOf = ({ code, problem, fix, missing }: Failure, cause?: unknown): SteadyError =>
  Object.assign(new SteadyError(code, problem, fix, cause), missing && { missing });

function obeyInPage(command: Command, args: unknown[]): unknown {
  return (session.inPage!.commands[command] as ((...given: unknown[]) => unknown) | undefined)?.(...args);
}

/** Sends a command and does not wait. */
export function tell<Name extends Command>(command: Name, ...args: Parameters<Commands[Name]>): void {
  if (session.inPage) obeyInPage(command, args);
  else workersHere()?.controller?.postMessage(message(command, ...args));
}

/**
 * Sends a command and resolves with the answer. If our worker is gone, there is none and the page turns inactive.
 * A silent one is not gone: it still answers requests, for the user that it last heard of.
 */
export const ask = <Name extends Command>(
  command: Name,
  ...args: Parameters<Commands[Name]>
): Promise<ReturnType<Commands[Name]> | undefined> => askAs(session.statement?.user, command, ...args);

/** The same, for the user that the page had stated when the app gave the command. */
export function askAs<Name extends Command>(
  user: User | undefined,
  command: Name,
  ...args: Parameters<Commands[Name]>
): Promise<ReturnType<Commands[Name]> | undefined> {
  const workers = navigator.serviceWorker;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let silences = 0;
  return new Promise((resolve, reject) => {
    function onReply({ value, failure, working }: Reply): void {
      clearTimeout(timer);
      silences = 0;
      if (working) return void (timer = setTimeout(send, SILENCE_MS));
      workers.removeEventListener('controllerchange', send);
      if (failure) reject(errorOf(failure));
      else resolve(value as ReturnType<Commands[Name]>);
    }

    let port: MessagePort | undefined;
    function send(): void {
      const { controller } = workers;
      const isKnown = controller && isKnownWorker(controller);
      const isGone = !controller || (!!session.answeredBy && isStranger(controller));
      if (isGone || silences++ >= (isKnown || !session.answeredBy ? SILENCES : SILENCES_OF_STRANGER)) {
        if (isKnown) reject(silentWorker(command));
        else session.reason = 'unregistered';
        return onReply({});
      }
      const { port1, port2 } = new MessageChannel();
      // An answer to an earlier try of this command is ignored.
      port?.close();
      (port = port1).onmessage = ({ data }) => {
        session.answeredBy = controller.scriptURL;
        onReply(data);
      };
      clearTimeout(timer);
      timer = setTimeout(send, SILENCE_MS);
      controller.postMessage({ ...message(command, ...args), user }, [port2]);
    }

    // A worker that is being replaced may never answer.
    workers.addEventListener('controllerchange', send);
    send();
  });
}

/** Asks the worker, or the pipeline in the page. With neither there is nothing to ask, and the app carries on. */
export async function askPipeline<Name extends Command>(
  command: Name,
  ...args: Parameters<Commands[Name]>
): Promise<ReturnType<Commands[Name]> | undefined> {
  if (session.inPage) return obeyInPage(command, args) as ReturnType<Commands[Name]>;
  return isActive() ? ask(command, ...args) : undefined;
}

/** The same, once `register` has had its chance. */
export const askWhenReady = <Name extends Command>(
  command: Name,
  ...args: Parameters<Commands[Name]>
): Promise<ReturnType<Commands[Name]> | undefined> => askFor(session.statement, command, ...args);

/** The same, for the user that the page had stated when the app gave the command. */
export async function askFor<Name extends Command>(
  statement: Statement | undefined,
  command: Name,
  ...args: Parameters<Commands[Name]>
): Promise<ReturnType<Commands[Name]> | undefined> {
  if (!isActive()) await session.registered;
  return statement && isActive() && !session.inPage
    ? askAs(statement.user, command, ...args)
    : askPipeline(command, ...args);
}

export const sleep = (ms: number): Promise<undefined> => new Promise((resolve) => setTimeout(resolve, ms));

export const absolute = (url: string | URL): URL => new URL(url, globalThis.document?.baseURI ?? location.href);
