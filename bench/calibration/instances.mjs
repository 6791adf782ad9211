// Turns a model into numbered calibration instances on the unit cube: noisy observations, a box, and the best fit.
import { hash, sum, uniform } from '../problems/instances.mjs';

export const squares = (residuals) => sum(residuals, (r) => r * r);
export const steps = (count, term) => Array.from({ length: count }, (_, i) => term(i));
/** Fixed numbers between `low` and `high`, evenly spread in their logarithm. */
export const spread = (count, low, high, seed) => steps(count, uniform(seed)).map((u) => low * (high / low) ** u);

/** Standard normal numbers from a source of uniform ones. */
export const normalFrom = (next) => () => Math.sqrt(-2 * Math.log(1 - next())) * Math.cos(2 * Math.PI * next());

/** Solves a square system by elimination with pivoting. */
export function solve(matrix, right) {
  const rows = matrix.map((row, i) => [...row, right[i]]);
  const n = rows.length;
  for (let k = 0; k < n; k++) {
    const pivot = rows.reduce((best, row, i) => (i > k && Math.abs(row[k]) > Math.abs(rows[best][k]) ? i : best), k);
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    for (let i = k + 1; i < n; i++) {
      const factor = rows[i][k] / rows[k][k];
      if (factor) for (let j = k; j <= n; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  const x = [];
  for (let i = n - 1; i >= 0; i--)
    x[i] =
      (rows[i][n] -
        sum(
          steps(n - 1 - i, (j) => i + 1 + j),
          (j) => rows[i][j] * x[j],
        )) /
      rows[i][i];
  return x;
}

/** Levenberg-Marquardt inside the unit cube, with no limit on cost. Only for the reference fit. */
function polish(residuals, start) {
  let [point, here, damping] = [start, residuals(start), 1];
  for (let round = 0; round < 80 && damping < 1e12; round++) {
    const columns = point.map((_, k) => residuals(point.with(k, point[k] + 1e-6)).map((r, i) => (r - here[i]) / 1e-6));
    const slope = columns.map((column) => sum(column, (v, i) => v * here[i]));
    const free = point.map((u, k) => !((u <= 0 && slope[k] > 0) || (u >= 1 && slope[k] < 0)));
    const normal = columns.map((a, j) => columns.map((b, k) => (free[j] && free[k] ? sum(a, (v, i) => v * b[i]) : 0)));
    for (; damping < 1e12; damping *= 4) {
      const move = solve(
        normal.map((row, k) => row.with(k, row[k] + damping)),
        slope.map((s, k) => (free[k] ? -s : 0)),
      );
      const next = point.map((u, k) => Math.min(1, Math.max(0, u + move[k])));
      const there = residuals(next);
      const gain = squares(here) - squares(there);
      if (gain > 0) {
        if (gain < 1e-3 && damping < 1) return next;
        [point, here, damping] = [next, there, damping / 5];
        break;
      }
    }
  }
  return point;
}

/**
 * Each parameter lies in a logarithmic range, `factor` times wider at the top than at the bottom, that holds its true
 * value off centre. The observations are the true outputs plus normal noise of deviation `sigma(output)`.
 */
export function instance(problem, index) {
  const next = uniform(hash(problem.name) + 7919 * index);
  const normal = normalFrom(next);
  const truth = problem.truth.map(() => 0.1 + 0.8 * next());
  const predict = (u) => problem.model(problem.truth.map((value, k) => value * problem.factor ** (u[k] - truth[k])));
  const exact = predict(truth);
  const sigma = exact.map(problem.sigma);
  const observed = exact.map((value, i) => value + sigma[i] * normal());
  const residuals = (u) => predict(u).map((value, i) => (value - observed[i]) / sigma[i]);
  const fit = polish(residuals, truth);
  const dim = truth.length;
  // The true parameters exceed the best fit's chi-square by about dim, so the data cannot tell this from the best.
  const goodEnough = squares(residuals(fit)) + Math.max(1, dim / 4);
  return { dim, predict, observed, sigma, residuals, truth, fit, goodEnough, budget: 60 + 10 * dim };
}
