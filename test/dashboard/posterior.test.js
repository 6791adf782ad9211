// The arithmetic behind the plots of a posterior.
import { describe, expect, test } from 'vitest';
import { packDraws } from '../../src/campaign/packed-draws.js';
import { pairsOf } from '../../src/dashboard/page/views/posterior/dependence.js';
import { drawnParameters, valueTextAt } from '../../src/dashboard/page/views/posterior/drawn-parameter.js';
import { histogramOf } from '../../src/dashboard/page/views/posterior/histogram.js';
import { Random } from '../../src/linalg/random.js';

const random = new Random(1);
const column = (value) => Array.from({ length: 2000 }, (_, draw) => value(draw));

function drawn(parameter, values, estimate) {
  const draws = values.map((x) => ({ params: x === undefined ? {} : { x } }));
  const report = { estimates: estimate ? { x: estimate } : {}, choices: {} };
  return drawnParameters([['x', parameter]], report, packDraws({ x: parameter }, draws))[0];
}

describe('the dependence of a pair', () => {
  const x = column(() => random.normal());
  const dependenceOn = (values) => pairsOf([x, values])[0].dependence;

  test('is the size of the correlation if the pair is normal', () => {
    expect(dependenceOn(x.map((value) => -0.6 * value + 0.8 * random.normal()))).toBeCloseTo(0.6, 1);
    expect(dependenceOn(column(() => random.normal()))).toBeLessThan(0.15);
  });

  test('is strong along a curved ridge, which has no correlation', () => {
    expect(dependenceOn(x.map((value) => value ** 2 + 0.2 * random.normal()))).toBeGreaterThan(0.85);
  });

  test('holds for a choice, and is none for a parameter that never moves or is never active with the other', () => {
    expect(dependenceOn(x.map((value) => Number(value > 0)))).toBeGreaterThan(0.8);
    expect([column(() => 0.5), column(() => NaN)].map(dependenceOn)).toEqual([0, 0].map((n) => expect.closeTo(n, 6)));
  });
});

describe('a marginal', () => {
  test('zooms in on a narrow posterior, with the digits to read it', () => {
    const values = column(() => 1000 + 1e-3 * random.normal());
    const x = drawn({ min: 0, max: 1e6 }, values, { value: 1000, low: 999.998, high: 1000.002 });
    expect(x.axis.at(1000.002) - x.axis.at(999.998)).toBeGreaterThan(0.5);
    expect(valueTextAt(x, x.axis.at(1000.0012))).toBe('1000.0012');
    const { bars } = histogramOf(x);
    expect(bars.reduce((sum, { share }) => sum + share, 0)).toBeGreaterThan(0.995);
  });

  test('is flat on a log scale if the posterior is, and stops at the bounds', () => {
    const x = drawn(
      { min: 1e-3, max: 10, scale: 'log' },
      column((draw) => 10 ** (draw / 500 - 3)),
    );
    expect([0, 1].map(x.axis.valueAt)).toEqual([1e-3, 10]);
    const { bars } = histogramOf(x);
    for (const { share } of bars) expect(share * bars.length).toBeCloseTo(1, 1);
  });

  test('has a bar for each whole number or choice, which leaves out the draws where it is inactive', () => {
    const barsOf = (parameter, pattern) => {
      const x = drawn(
        parameter,
        column((draw) => pattern[draw % pattern.length]),
      );
      return histogramOf(x).bars.map(
        ({ from, to, share }) => `${valueTextAt(x, (from + to) / 2)}: ${share.toFixed(2)}`,
      );
    };
    expect(barsOf({ min: 1, max: 99, type: 'integer', scale: 'log' }, [1, 2, 2, 7])).toEqual([
      '1: 0.25',
      '2: 0.50',
      '7: 0.25',
    ]);
    expect(barsOf({ min: 0, max: 9, step: 0.1 }, [0.3])).toEqual(['0.3: 1.00']);
    expect(barsOf({ choices: ['a', 'b', 'c'] }, ['c', 'a', 'c', undefined])).toEqual(['a: 0.25', 'c: 0.50']);
  });

  test('of many whole numbers is not ragged where bins hold unequal counts of them', () => {
    const { bars } = histogramOf(
      drawn(
        { min: 1, max: 41, type: 'integer' },
        column((draw) => 1 + (draw % 41)),
      ),
    );
    for (const { share } of bars) expect(Math.abs(share * bars.length - 1)).toBeLessThan(0.15);
  });
});
