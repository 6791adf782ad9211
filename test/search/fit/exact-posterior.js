import { Random } from '../../../src/linalg/random.js';

/**
 * Draws from the exact posterior by random-walk Metropolis with differential-evolution steps, as a reference that shares
 * nothing with the product's sampler. `logDensity` takes params; the prior is flat on each parameter's own scale.
 */
export function exactDraws(logDensity, parameters, start, { walkers = 40, sweeps = 2500 } = {}) {
  const random = new Random(11);
  const entries = Object.entries(parameters);
  const warp = ({ scale }, value) => (scale === 'log' ? Math.log(value) : value);
  const paramsAt = (point) =>
    Object.fromEntries(entries.map(([name, { scale }], k) => [name, scale === 'log' ? Math.exp(point[k]) : point[k]]));
  const heightAt = (point) =>
    entries.every(([, range], k) => point[k] >= warp(range, range.min) && point[k] <= warp(range, range.max))
      ? logDensity(paramsAt(point))
      : -Infinity;
  const points = Array.from({ length: walkers }, () =>
    entries.map(([name, range]) => warp(range, start[name]) * (1 + 1e-2 * random.normal())),
  );
  const heights = points.map(heightAt);
  const draws = [];
  for (let sweep = 0; sweep < sweeps; sweep++) {
    for (const [w, point] of points.entries()) {
      const [from, to] = [0, 1].map(() => points[(w + 1 + random.integerBelow(walkers - 1)) % walkers]);
      const length = random.uniform() ** 4 * 1.5;
      const next = point.map((value, k) => value + length * (to[k] - from[k]));
      const height = heightAt(next);
      if (height - heights[w] > Math.log(random.uniform())) [points[w], heights[w]] = [next, height];
    }
    if (sweep > sweeps / 4) draws.push(...points.map(paramsAt));
  }
  return draws;
}

export const sumOfSquares = (residuals) => residuals.reduce((sum, r) => sum + r * r, 0);

/** The log density of one series whose deviation is integrated out under Jeffreys' prior. */
export const jeffreys = (residuals) => (-residuals.length / 2) * Math.log(sumOfSquares(residuals));

export function intervalOf(values) {
  const sorted = Float64Array.from(values).sort();
  return { low: sorted[Math.floor(0.025 * sorted.length)], high: sorted[Math.floor(0.975 * sorted.length)] };
}

/** The largest gap between an end and that of the reference's draws, as a share of the reference interval's width. */
export function worstEnd(estimates, draws, parameters) {
  const gaps = Object.entries(parameters).flatMap(([name, { scale }]) => {
    const warp = scale === 'log' ? Math.log : Number;
    const right = intervalOf(draws.map((params) => warp(params[name])));
    return ['low', 'high'].map((end) => Math.abs(warp(estimates[name][end]) - right[end]) / (right.high - right.low));
  });
  return Math.max(...gaps);
}
