import { setImmediate } from 'node:timers/promises';

/** Resolves after a full turn of the event loop, so that whatever already waits in a pipe has been read. */
export async function pendingInput(): Promise<void> {
  await setImmediate();
  await setImmediate();
}

/** Whether the promise resolved in time. */
export async function within(milliseconds: number, promise: Promise<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, milliseconds, false)));
  try {
    // After a pause of this process, timers fire before input is read.
    return await Promise.race([promise.then(() => true), late.then(pendingInput).then(() => false)]);
  } finally {
    clearTimeout(timer);
  }
}
