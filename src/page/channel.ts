import { SteadyError } from '../core/error.js';
import { type Command, type Commands, message, type Reply } from '../protocol/messages.js';

/** Sends a command and does not wait. */
export function tell<Name extends Command>(command: Name, ...args: Parameters<Commands[Name]>): void {
  navigator.serviceWorker.controller?.postMessage(message(command, ...args));
}

/** Sends a command and resolves with the answer. */
export function ask<Name extends Command>(
  command: Name,
  ...args: Parameters<Commands[Name]>
): Promise<ReturnType<Commands[Name]>> {
  const workers = navigator.serviceWorker;
  return new Promise((resolve, reject) => {
    const send = (): void => {
      const { port1, port2 } = new MessageChannel();
      port1.onmessage = ({ data: { value, failure } }: MessageEvent<Reply>) => {
        port1.close();
        workers.removeEventListener('controllerchange', send);
        if (failure) reject(new SteadyError(failure.code, failure.problem, failure.fix));
        else resolve(value as ReturnType<Commands[Name]>);
      };
      workers.controller?.postMessage(message(command, ...args), [port2]);
    };
    // A worker that is being replaced may never answer.
    workers.addEventListener('controllerchange', send);
    send();
  });
}

export const sleep = (ms: number): Promise<undefined> => new Promise((resolve) => setTimeout(resolve, ms));

export const pageId = Math.random().toString(36).slice(2);
let lastId = 0;
export const nextId = (): string => `${pageId}.${++lastId}`;

export const absolute = (url: string | URL): URL => new URL(url, globalThis.document?.baseURI ?? location.href);
