import { expect, test } from 'vitest';
import { BACKENDS, largestError, runExample } from '../simulator/examples.js';
import { essence } from '../support/project.js';

test('the network finds its own parameters again, alike on both backends', { timeout: 900_000 }, async () => {
  // One worker each, so that the seed fixes the whole campaign, noise included.
  const [embedded, redis] = await Promise.all(BACKENDS.map((backend) => runExample('wilson-cowan', backend)));
  expect(essence(redis.trials)).toEqual(essence(embedded.trials));
  const { recommended, failed } = embedded;
  expect(failed).toBe(0);
  expect(recommended.mean).toBeLessThan(0.035);
  expect(largestError(recommended.params, { coupling: 2.7, speed: 4 })).toBeLessThan(0.1);
  expect(Math.abs(recommended.params.shared - 0.6)).toBeLessThan(0.15);
});
