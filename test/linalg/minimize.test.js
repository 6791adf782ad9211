import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { expect, test } from 'vitest';
import { minimize } from '../../src/linalg/minimize.js';
import { expectClose, forAll, normalRows, normals } from './numeric.js';

function rosenbrock([x, y], gradient) {
  gradient.set([-400 * x * (y - x * x) - 2 * (1 - x), 200 * (y - x * x)]);
  return 100 * (y - x * x) ** 2 + (1 - x) ** 2;
}

test('follows a curved valley to its end', () => {
  const { point, converged } = minimize(rosenbrock, [-1.2, 1]);
  expect(converged).toBe(true);
  expectClose(point, [1, 1], 1e-6);
});

test('stays in the box and ends where no feasible direction descends', () => {
  forAll({ size: fc.integer({ min: 1, max: 15 }) }, 60, ({ size }, random) => {
    const root = new Matrix(normalRows(random, size + 2, size));
    const curvature = root.transpose().mmul(root);
    const pull = normals(random, size).map((entry) => 4 * entry);
    let farthest = 0;
    const bowl = (point, gradient) => {
      farthest = Math.max(farthest, ...point.map(Math.abs));
      const product = curvature.mmul(Matrix.columnVector([...point])).to1DArray();
      gradient.set(product.map((entry, i) => entry - pull[i]));
      return point.reduce((sum, coordinate, i) => sum + coordinate * (product[i] / 2 - pull[i]), 0);
    };
    const box = { lower: Array(size).fill(-1), upper: Array(size).fill(1) };
    const { point, converged } = minimize(bowl, normals(random, size), box);
    const gradient = new Float64Array(size);
    bowl(point, gradient);
    expect(converged).toBe(true);
    expect(farthest).toBeLessThanOrEqual(1);
    expectClose(
      point.map((coordinate, i) => Math.min(1, Math.max(-1, coordinate - gradient[i]))),
      point,
      1e-4,
    );
  });
});

test('equal bounds hold a variable fixed', () => {
  expectClose(minimize(rosenbrock, [0, 0], { lower: [2, -9], upper: [2, 9] }).point, [2, 4], 1e-8);
});

test('keeps to the cap on evaluations and never ends above the start', () => {
  for (let maxEvaluations = 1; maxEvaluations < 20; maxEvaluations++) {
    const values = [];
    const logged = (point, gradient) => values[values.push(rosenbrock(point, gradient)) - 1];
    const result = minimize(logged, [-1.2, 1], { maxEvaluations });
    expect(values).toHaveLength(maxEvaluations);
    expect(result).toMatchObject({ evaluations: maxEvaluations, converged: false });
    expect(result.value).toBeLessThanOrEqual(values[0]);
  }
});

test.each([NaN, Infinity, -Infinity])('backs away from %d', (bad) => {
  const barrier = ([x], gradient) => {
    gradient[0] = 100 - 1 / x;
    return x > 0 ? 100 * x - Math.log(x) : bad;
  };
  expectClose(minimize(barrier, [0.5]).point, [0.01], 1e-7);
  expect(minimize(barrier, [-1])).toMatchObject({ value: Infinity, evaluations: 1, converged: false });
});
