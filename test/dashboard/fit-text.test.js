// The arithmetic and the wording behind the views of a fit.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { correlatedPairs, correlationText, estimateText, intervalText } from '../../src/dashboard/estimate-text.js';
import { minMaxDecimatedIndices, valuesAfterGaps } from '../../src/dashboard/fit-series.js';
import { dateScale } from '../../src/dashboard/page/date-scale.js';
import { reachedBounds } from '../../src/dashboard/settings.js';

const around = (value, standardError) => ({
  value,
  standardError,
  low: value - 2 * standardError,
  high: value + 2 * standardError,
});

describe('estimates', () => {
  test('they have the digits that their error calls for', () => {
    expect(Object.values(estimateText(around(0.55, 0.0312)))).toEqual(['0.5500', '0.031', '0.488 to 0.612']);
    expect(estimateText(around(1234.567891, 0.00021)).value).toBe('1234.56789');
    expect(Object.values(estimateText(around(-2.5e-9, 1e-10))).slice(0, 2)).toEqual(['-2.500e-9', '1.0e-10']);
    expect(Object.values(estimateText(around(123456, 1200))).slice(0, 2)).toEqual(['123500', '1200']);
    expect(Object.values(estimateText(around(0, 0)))).toEqual(['0', '0', '0 to 0']);
    expect(Object.values(estimateText(around(3, Infinity)))).toEqual(['3.000', 'unknown', 'unknown']);
  });

  test.each([
    ['lopsided', [1000.0123, 0.003, 1000.0119, 1000.019], ['1000.01230', '0.0030', '1000.01190 to 1000.01900']],
    ['over decades', [0.02712, 0.05, 0.0008123, 0.9534], ['0.02712', '0.050', '0.00081 to 0.95']],
    ['far inside its linearised error', [250.123, 7100, 250.04, 250.21], ['250.123', 'n/a', '250.040 to 250.210']],
    ['on a bound', [5, 0.3, 5, 5.5], ['5.000', '0.30', '5.000 to 5.500']],
    ['too wide for a double', [2, Number.MAX_VALUE, 0, Number.MAX_VALUE], ['2.000', 'unknown', 'unknown']],
    ['open above', [13.3, 11, 6.25, 975, { open: 'high' }], ['13.30', 'n/a', 'at least 6.3']],
    ['open below', [1e-7, 1e-6, 1e-9, 3e-6, { open: 'low' }], ['1.000e-7', 'n/a', 'at most 3.0e-6']],
    ['open at both ends', [0.5, 1e3, 0.025, 0.975, { open: 'both' }], ['0.5000', 'n/a', 'no limit from the data']],
    ['of one whole number', [4, 0, 4, 4, { note: 'Only 4 fits.' }], ['4', 'n/a', '4 only']],
    ['of whole numbers', [4, 0.6, 3, 5], ['4', '0.60', '3 to 5']],
    ['of one step', [2.5, 0.1, 2.5, 2.5, { note: 'Only 2.5 fits.' }], ['2.5', 'n/a', '2.5 only']],
  ])('an interval that is %s can be read', (_, [value, standardError, low, high, more], shown) => {
    expect(Object.values(estimateText({ value, standardError, low, high, ...more }))).toEqual(shown);
  });

  test('a prediction has the digits that its interval calls for', () => {
    const prediction = { value: 101325.42, low: 101325.1, high: 101325.9 };
    expect(intervalText(prediction)).toEqual({ value: '101325.42', interval: '101325.10 to 101325.90' });
  });

  test('a constant keeps its digits at both ends', () => {
    expect(intervalText({ value: 123, low: 123, high: 123 }).interval).toBe('123.0 to 123.0');
  });

  test('rounding never moves one by more than a twentieth of its error', () => {
    const size = fc.double({ min: -12, max: 12, noNaN: true }).map((power) => 10 ** power);
    const property = fc.property(size, fc.double({ min: -12, max: 3, noNaN: true }), (value, power) => {
      const standardError = value * 10 ** power;
      const shown = Number(estimateText(around(value, standardError)).value);
      expect(Math.abs(shown - value)).toBeLessThan(0.051 * standardError);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test('correlations are listed by size, whatever their sign', () => {
    const matrix = [
      [1, 0.6, -0.9964],
      [0.6, 1, -0.001],
      [-0.9964, -0.001, 1],
    ];
    const pairs = correlatedPairs({ names: ['a', 'b', 'c'], matrix }, 0);
    expect(pairs.map(({ names, correlation }) => `${names} ${correlationText(correlation)}`)).toEqual([
      'a,c -0.996',
      'a,b 0.60',
      'b,c 0.00',
    ]);
  });
});

describe('series', () => {
  test('thinning keeps both ends and a lone spike, within its limit', () => {
    const property = fc.property(fc.integer({ min: 1, max: 3000 }), fc.nat(), (length, place) => {
      const wave = Float64Array.from({ length }, (_, k) => Math.sin(k));
      const kept = minMaxDecimatedIndices([wave, wave.with(place % length, -9)], 100);
      expect(kept.length).toBeLessThanOrEqual(100);
      expect(kept).toEqual(expect.arrayContaining([0, place % length, length - 1]));
      expect(kept).toEqual([...new Set(kept)].sort((a, b) => a - b));
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test('a run of missing points is a gap, and repeats or ever longer steps are not', () => {
    expect(valuesAfterGaps([1, 2, 3, 9, 10, 12, 13])).toEqual([9]);
    expect(valuesAfterGaps([1, 1, 2, 2, 3, 3])).toEqual([]);
    expect(valuesAfterGaps([0.1, 1, 10, 100, 1000])).toEqual([]);
    expect(valuesAfterGaps([5])).toEqual([]);
  });
});

describe('an axis of dates', () => {
  const labels = (from, to) =>
    dateScale(Date.parse(from), Date.parse(to), 0)
      .ticks(4)
      .map(({ label }) => label);

  test('its ticks are on round years, months, days or hours', () => {
    expect(labels('1900-01-01', '1920-01-01')).toEqual(['1900', '1905', '1910', '1915', '1920']);
    expect(labels('2020-01-15', '2020-12-01')).toEqual(['2020-04', '2020-07', '2020-10']);
    expect(labels('2020-02-28T20:00Z', '2020-02-29T07:00Z')).toEqual(['21:00', '2020-02-29', '03:00', '06:00']);
    expect(labels('2020-02-28', '2020-02-28')).toEqual(['2020-02-28']);
  });

  test('any span has a few ticks, all on the axis', () => {
    const start = fc.integer({ min: -1e13, max: 1e13 });
    const property = fc.property(start, fc.double({ min: 1, max: 14, noNaN: true }), (low, power) => {
      const ticks = dateScale(low, low + Math.round(10 ** power), 0).ticks(4);
      expect(ticks.length >= 1 && ticks.length <= 6).toBe(true);
      expect(ticks.filter(({ at }) => at < 0 || at > 1)).toEqual([]);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

test('a value is on a bound within a thousandth of its own scale, or at the last of several steps', () => {
  const side = (parameter, x) => reachedBounds([['x', parameter]], x === undefined ? {} : { x })[0]?.side;
  expect([0, 0.0005, 0.01, 1, undefined].map((x) => side({ min: 0, max: 1 }, x))).toEqual([
    'min',
    'min',
    undefined,
    'max',
    undefined,
  ]);
  expect(side({ min: 1e-6, max: 1, scale: 'log' }, 1e-5)).toBeUndefined();
  expect(side({ min: 0, max: 1, step: 0.3 }, 0.9)).toBe('max');
  expect(side({ min: 0, max: 1, type: 'integer' }, 1)).toBeUndefined();
  expect(side({ choices: [1, 2, 3] }, 3)).toBeUndefined();
});
