const CELLS_PER_AXIS = 500;
const DRAWS = 20_000;

/**
 * Draws from the exact posterior of one or two parameters, evenly spaced through its mass on a fine grid. `logDensity`
 * takes params; the prior is flat on each parameter's own scale.
 */
export function exactDraws(logDensity, parameters) {
  const valueAt = ({ min, max, scale }, unit) =>
    scale === 'log' ? min * (max / min) ** unit : min + (max - min) * unit;
  const entries = Object.entries(parameters);
  const paramsAt = (cell) =>
    Object.fromEntries(
      entries.map(([name, range], k) => [
        name,
        valueAt(range, ((Math.floor(cell / CELLS_PER_AXIS ** k) % CELLS_PER_AXIS) + 0.5) / CELLS_PER_AXIS),
      ]),
    );
  const heights = new Float64Array(CELLS_PER_AXIS ** entries.length).map((_, cell) => logDensity(paramsAt(cell)));
  const top = heights.reduce((a, b) => Math.max(a, b));
  const masses = heights.map((height) => Math.exp(height - top));
  const step = masses.reduce((sum, mass) => sum + mass) / DRAWS;
  const draws = [];
  let ahead = -step / 2;
  for (const [cell, mass] of masses.entries()) for (ahead += mass; ahead > 0; ahead -= step) draws.push(paramsAt(cell));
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
