import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

/** Returns the condition's first truthy value. The limit only ends a hung test. */
export async function until(condition, what = String(condition), limit = 240_000) {
  const deadline = performance.now() + limit;
  while (performance.now() < deadline) {
    const value = await condition();
    if (value) return value;
    await sleep(15);
  }
  throw new Error(`Gave up waiting for: ${typeof what === 'function' ? what() : what}`);
}
