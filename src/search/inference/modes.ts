// Laplace approximations of a posterior: one at its mode, and one at each other good run that those before do not
// cover. Together they follow a curved ridge and reach every mode that a run has found.
import { Cholesky } from '../../linalg/dense.js';
import { matrixTimesVector, plusDiagonal, rowOf, timesTransposed, transposed } from '../../linalg/products.js';
import { Random } from '../../linalg/random.js';
import { addScaled, dot, norm } from '../../linalg/vectors.js';
import { clamp } from '../space/dimension.js';
import { boundedPrecision } from '../surrogates/emulator/residual-emulator.js';
import { devianceRange } from '../surrogates/emulator/run-selection.js';
import { toRows } from '../surrogates/training-set.js';
import type { Domain } from '../view.js';
import { BEST_ESTIMATE, type PosteriorDensity } from './density.js';
import { type NormalComponent, TruncatedMixture } from './sampling/mixture.js';

const MAX_COMPONENTS = 8;
/** The mode is found to convergence. Other runs take few steps, so that they reach the ridge but stay apart on it. */
const GAUSS_NEWTON_STEPS = { mode: 20, other: 1 };
const LINEARISATION_PROBES = 64;
const STEP_SHARES = [1, 0.5, 0.2, 0.05];

export interface LaplaceComponent extends NormalComponent {
  /** The matrix that turns an offset from the mean into independent standard scores. */
  whitening: Float64Array;
  /** The root mean square error of the linearised residuals across it, in deviations. */
  linearisationError: number;
}

/** Damped Gauss-Newton steps on the emulator. An axis of whole numbers stays fixed, as does one held by its bound. */
function climb(density: PosteriorDensity, start: Float64Array, steps: number): Float64Array {
  const { d, domain, emulator } = density;
  let [point, [height]] = [start, density.logDensities(start, BEST_ESTIMATE)];
  for (let step = 0; step < steps; step++) {
    const { information, gradient } = density.linearisedAt(point);
    const isHeld = Array.from(point, (unit, k) => {
      return domain.axes[emulator.axes[k]].kind !== 'real' || unit === (gradient[k] > 0 ? 0 : 1);
    });
    const free = density
      .withEqualityShells(information)
      .map((entry, at) => (isHeld[at % d] || isHeld[Math.floor(at / d)] ? 0 : entry));
    const move = boundedPrecision(free, d)?.solve(gradient.map((slope, k) => (isHeld[k] ? 0 : -slope)));
    if (!move) break;
    const tried = toRows(STEP_SHARES.map((share) => point.map((unit, k) => clamp(unit + share * move[k], 0, 1))));
    const heights = density.logDensities(tried, BEST_ESTIMATE);
    const best = heights.indexOf(Math.max(...heights));
    if (!(heights[best] > height + 1e-4)) break;
    [point, height] = [rowOf(tried, best, d), heights[best]];
  }
  return point;
}

/** The width on the cube of a level of a whole-number axis, on average; 0 for a real axis. */
function levelWidth({ axes }: Domain, axis: number): number {
  const kind = axes[axis];
  return kind.kind === 'real' ? 0 : 1 / kind.levels;
}

function normalAround(density: PosteriorDensity, mean: Float64Array, information: Float64Array) {
  const { d, domain, emulator } = density;
  density.withEqualityShells(information);
  const relaxed = boundedPrecision(information, d)?.inverse();
  // Where the data pin a whole number to one level, its coordinate is uniform there and independent of the rest.
  const widths = emulator.axes.map((axis) => levelWidth(domain, axis));
  const isPinned = widths.map((width, k) => (relaxed?.[k * (d + 1)] ?? 0) < (width / 2) ** 2);
  const precision = boundedPrecision(
    information.map((entry, at) => {
      const [i, j] = [Math.floor(at / d), at % d];
      return isPinned[i] || isPinned[j] ? Number(i === j) * (3 / widths[i]) ** 2 || 0 : entry;
    }),
    d,
  );
  const lower = precision && Cholesky.of(precision.inverse(), d)?.lower();
  return lower && { mean, lower, whitening: transposed(precision.lower(), d) };
}

/**
 * The Laplace approximation, made thick enough to hold a curved ridge: the error of the linearisation across it is
 * added to the noise of the data (statistical linearisation).
 */
function laplaceAt(density: PosteriorDensity, mean: Float64Array) {
  const { d } = density;
  const { misfits, jacobian, information } = density.linearisedAt(mean);
  const thin = normalAround(density, mean, information);
  if (!thin) return undefined;
  const [source, random] = [new TruncatedMixture([thin]), new Random(0)];
  const probes = Array.from({ length: LINEARISATION_PROBES }, () => source.draw(random));
  const [k, slopes] = [misfits.length, transposed(jacobian, misfits.length)];
  const errors = density.misfits(toRows(probes)).map((actual, i) => {
    const change = matrixTimesVector(slopes, addScaled(probes[i].slice(), -1, mean));
    return actual.map((misfit, j) => (misfit - misfits[j] - change[j]) / Math.sqrt(probes.length));
  });
  const columns = transposed(toRows(errors), k);
  const noise = plusDiagonal(timesTransposed(columns, columns, probes.length), k, 1);
  const whitened = Cholesky.of(noise, k)?.solveLower(jacobian);
  const thick = whitened && normalAround(density, mean, timesTransposed(whitened, whitened, whitened.length / d));
  return { ...(thick ?? thin), linearisationError: norm(columns) };
}

/** The first component lies at the mode. Empty if no run has any density. */
export function laplaceComponents(density: PosteriorDensity): LaplaceComponent[] {
  const { d, emulator } = density;
  const { points } = emulator.gp.runs;
  const heights = density.logDensities(points, BEST_ESTIMATE);
  const ranked = [...heights.keys()].filter((i) => heights[i] > -Infinity).sort((a, b) => heights[b] - heights[a]);
  const found: LaplaceComponent[] = [];
  const isCovered = (point: Float64Array) =>
    found.some(({ mean, whitening }) => {
      const scores = matrixTimesVector(whitening, addScaled(point.slice(), -1, mean));
      return dot(scores, scores) < devianceRange(d);
    });
  for (const run of ranked) {
    if (found.length === MAX_COMPONENTS || heights[ranked[0]] - heights[run] > devianceRange(d)) break;
    if (isCovered(rowOf(points, run, d))) continue;
    const top = climb(density, rowOf(points, run, d), GAUSS_NEWTON_STEPS[found.length === 0 ? 'mode' : 'other']);
    const component = isCovered(top) ? undefined : laplaceAt(density, top);
    if (component) found.push(component);
  }
  return found;
}
