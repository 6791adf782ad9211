import { setImmediate } from 'node:timers/promises';

/** Beyond this (24.8 days), setTimeout fires at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** setTimeout for a delay of any length. Returns the function that cancels it. */
export function startTimer(milliseconds: number, callback: () => void): () => void {
  let timer: NodeJS.Timeout;
  const wait = (left: number) => {
    timer = setTimeout(
      left > LONGEST_TIMER ? () => wait(left - LONGEST_TIMER) : callback,
      Math.min(left, LONGEST_TIMER),
    );
  };
  wait(milliseconds);
  return () => clearTimeout(timer);
}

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
