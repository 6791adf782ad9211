import fc from 'fast-check';
import { expect } from 'vitest';
import { Random } from '../../src/linalg/random.js';

const flatten = (value) => (typeof value === 'number' ? [value] : [...value].flatMap(flatten));

/** Numbers, vectors or matrices agree entry by entry: absolutely below 1, relatively above. */
export function expectClose(actual, expected, tolerance) {
  const [got, wanted] = [flatten(actual), flatten(expected)];
  expect(got.length).toBe(wanted.length);
  const gaps = wanted.map((value, i) => Math.abs(got[i] - value) / Math.max(1, Math.abs(value)));
  expect(gaps.reduce((worst, gap) => Math.max(worst, gap), 0)).toBeLessThanOrEqual(tolerance);
}

export function expectFinite(...values) {
  expect(flatten(values).filter((value) => !Number.isFinite(value))).toEqual([]);
}

/** The derivative along each axis of a function that gives a number or a vector. */
export function centralDifferences(fn, point, step = 1e-5) {
  return Array.from(point, (coordinate, axis) => {
    const [above, below] = [step, -step].map((shift) => flatten(fn(point.with(axis, coordinate + shift))));
    return above.map((value, i) => (value - below[i]) / (2 * step));
  });
}

export const normals = (random, length) => Array.from({ length }, () => random.normal());
export const normalRows = (random, rows, columns) => Array.from({ length: rows }, () => normals(random, columns));

/** Checks a property on seeded cases. Each gets the drawn fields and a generator for its bulk data. */
export function forAll(fields, numRuns, property) {
  const cases = fc.record({ ...fields, seed: fc.nat() });
  fc.assert(
    fc.property(cases, ({ seed, ...drawn }) => void property(drawn, new Random(seed))),
    { seed: 1, numRuns },
  );
}
