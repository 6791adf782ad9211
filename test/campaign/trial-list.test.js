import fc from 'fast-check';
import { expect, test } from 'vitest';
import { listTrials, parseTrials } from '../../src/campaign/trial-list.js';

test('a list of trials can be pasted back into a command', () => {
  const lists = fc.uniqueArray(fc.integer({ min: 1, max: 24 }), { minLength: 1 });
  const property = fc.property(lists, (ids) => {
    expect(parseTrials(listTrials(ids).split(' ').slice(1))).toEqual(ids.toSorted((a, b) => a - b));
  });
  fc.assert(property, { seed: 1 });
});

test.each(['0', '5-3', '1.5', 'best', '1-99999999999', ''])('"%s" is refused', (word) => {
  expect(() => parseTrials([word])).toThrow('is not a trial');
});
