// Minimises the model's sum of squares inside a trust region, by Levenberg-Marquardt iterations on the model itself.
import { Cholesky } from '../../../linalg/dense.js';
import { rowOf, rowProducts, shifted, timesVector, trace } from '../../../linalg/products.js';
import { addScaled, dot, norm } from '../../../linalg/vectors.js';
import type { StepLimit } from '../../strategy.js';
import { predictedLoss, type ResidualModel } from './residual-model.js';

export interface Subproblem {
  model: ResidualModel;
  radius: number;
  /** zᵀ risk z is added to the sum of squares, to keep steps out of directions whose slopes are unknown. */
  risk: Float64Array;
  /** The limits on a step from z. */
  limitsAt(z: Float64Array): StepLimit[];
}

const MAX_ITERATIONS = 25;
const WATCHDOG_STEPS = 2;
const MAX_ACTIVE_SETS = 12;
/** How much more a broken limit costs than the steepest residuals. */
const PENALTY = 1e6;

/** Adds weight × n nᵀ for the unit vector n along `normal`. */
export function penalise(matrix: Float64Array, normal: Float64Array, weight: number): void {
  const factor = weight / dot(normal, normal);
  if (factor < Infinity)
    normal.forEach((entry, i) => addScaled(rowOf(matrix, i, normal.length), factor * entry, normal));
}

/** Minimises sᵀ H s + 2 gᵀ s, with a quadratic penalty on each limit that s breaks. Updates the `active` limits. */
function limitedStep(hessian: Float64Array, gradient: Float64Array, limits: StepLimit[], active: Set<StepLimit>) {
  const d = gradient.length;
  const penalty = PENALTY * trace(hessian, d);
  let step: Float64Array | undefined;
  for (let round = 0; round < MAX_ACTIVE_SETS; round++) {
    const [matrix, right] = [hessian.slice(), gradient.map((slope) => -slope)];
    for (const { normal, offset } of active) {
      penalise(matrix, normal, penalty);
      addScaled(right, (penalty * offset) / dot(normal, normal), normal);
    }
    const found = (step = Cholesky.of(matrix, d)?.solve(right));
    if (!found) return undefined;
    const broken = limits.filter(({ normal, offset, equality }) => equality || dot(normal, found) > offset);
    // Limits leave the set only once none joins it, which keeps the set from cycling.
    if (broken.every((limit) => active.has(limit))) {
      if (broken.length === active.size) break;
      active.clear();
    }
    for (const limit of broken) active.add(limit);
  }
  return step;
}

/** The Gauss-Newton step from z, with the least damping that keeps z + step within the radius. */
function trustedStep({ model, radius, risk }: Subproblem, z: Float64Array, limits: StepLimit[]) {
  const d = z.length;
  const [predicted, jacobian] = [model.residuals.at(z), model.residuals.jacobian(z)];
  const hessian = addScaled(rowProducts(jacobian, jacobian, predicted.length), 1, risk);
  const gradient = addScaled(timesVector(jacobian, predicted), 1, timesVector(risk, z));
  const active = new Set(limits.filter(({ equality }) => equality));
  const damped = (damping: number) => {
    const step = limitedStep(shifted(hessian, d, damping), addScaled(gradient.slice(), damping, z), limits, active);
    return { step, reach: step ? norm(addScaled(z.slice(), 1, step)) / radius : Infinity };
  };
  let [low, high] = [1e-14 * trace(hessian, d), (2 * norm(gradient)) / radius + trace(hessian, d)];
  let best = damped(low);
  if (best.reach <= 1) return best.step;
  for (let round = 0; round < 30 && high > 1.02 * low && (best.reach > 1 || best.reach < 0.95); round++) {
    const damping = Math.sqrt(low) * Math.sqrt(high);
    const found = damped(damping);
    if (found.reach <= 1) high = damping;
    else low = damping;
    // Where the limits leave no point within the radius, the most damped step is the nearest one.
    if (found.reach <= 1 || best.reach > 1) best = found;
  }
  return best.step;
}

/** Starts at the centre, which need not keep the limits. */
export function minimiseModel(problem: Subproblem): Float64Array {
  const { model, radius, risk } = problem;
  const lossAt = (z: Float64Array) => predictedLoss(model, z) + dot(z, timesVector(risk, z));
  const limitsAt = (z: Float64Array) => problem.limitsAt(z).filter(({ normal }) => norm(normal) > 0);
  let z: Float64Array = new Float64Array(model.frame.axes.length);
  const first = lossAt(z);
  for (let round = 0, loss = first; round < MAX_ITERATIONS; round++) {
    const limits = limitsAt(z);
    const outside = limits.some(
      ({ normal, offset, equality }) => (equality ? Math.abs(offset) : -offset) > 1e-5 * radius * norm(normal),
    );
    const step = trustedStep(problem, z, limits);
    if (!step?.every(Number.isFinite)) break;
    const [start, before] = [z, loss];
    for (let share = 1; share > 0.01 && z === start; share /= 2) {
      const next = addScaled(start.slice(), share, step);
      let there = lossAt(next);
      // A full step climbs the wall of a curved valley, and the steps after it come down further on (a watchdog).
      for (let extra = 0; share === 1 && there >= loss && !outside && extra < WATCHDOG_STEPS; extra++) {
        there = lossAt(addScaled(next, 1, trustedStep(problem, next, limitsAt(next)) ?? new Float64Array(z.length)));
      }
      if (there < loss || outside) [z, loss] = [next, there];
    }
    if (!outside && before - loss <= 1e-3 * Math.min(Math.abs(first - loss), Math.max(loss, model.resolution))) break;
  }
  return z;
}
