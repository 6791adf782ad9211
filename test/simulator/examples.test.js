import { expect, test } from 'vitest';
import lynxHare from '../../workers/lynx-hare/misfit.mjs';
import { largestError, runExample } from './examples.js';

test("the lynx-hare model gives SciPy's misfit at SciPy's fit", () => {
  expect(lynxHare({ a: 0.43745, b: 0.022316, c: 1.03117, d: 0.034311 })).toBeCloseTo(0.085983, 6);
});

test('peaks reaches its stated answer', async () => {
  const { best } = await runExample('peaks', 'embedded');
  expect(best.value).toBeCloseTo(8.1062, 3);
  expect(largestError(best.params, { y: 1.5814 })).toBeLessThan(0.01);
});
