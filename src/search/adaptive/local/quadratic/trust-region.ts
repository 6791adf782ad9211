// The trust-region subproblem: the step s that minimises g · s + sᵀ H s / 2, within a radius and linear limits.
import { Cholesky } from '../../../../linalg/dense.js';
import { shifted, timesVector } from '../../../../linalg/products.js';
import { addScaled, dot, norm, orthonormalPlanes, type Plane, projectOnto } from '../../../../linalg/vectors.js';
import type { StepLimit } from '../../../strategy.js';

export interface Quadratic {
  gradient: Float64Array;
  hessian: Float64Array;
}

const MAX_FACTORISATIONS = 30;
const MAX_ROUNDS = 8;
/** A step on the boundary may miss the radius by this share. */
const TOLERANCE = 0.05;

/** Moré and Sorensen's search for the shift λ at which (H + λ I) s = -g gives a step of the right length. */
function stepInBall({ gradient, hessian }: Quadratic, radius: number): Float64Array {
  const d = gradient.length;
  const downhill = gradient.map((slope) => -slope);
  let [low, high, shift] = [0, norm(gradient) / radius + norm(hessian), 0];
  let step: Float64Array = new Float64Array(d);
  for (let tries = 0; tries < MAX_FACTORISATIONS; tries++) {
    const factor = Cholesky.of(shifted(hessian, d, shift), d);
    if (factor) {
      step = factor.solve(downhill);
      const length = norm(step);
      if (Math.abs(length / radius - 1) < TOLERANCE || (length < radius && shift === 0)) return step;
      [low, high] = length > radius ? [shift, high] : [low, shift];
      shift += (length / norm(factor.solveLower(step))) ** 2 * (length / radius - 1);
    } else low = shift;
    if (!(shift > low && shift < high)) shift = Math.max(Math.sqrt(low * high), high / 1000);
  }
  const shrinkage = Math.min(1, radius / norm(step));
  return step.map((z) => z * shrinkage);
}

/** The best step that lies on these orthonormal planes. */
function stepOnPlanes({ gradient, hessian }: Quadratic, radius: number, planes: readonly Plane[]): Float64Array {
  const d = gradient.length;
  const nearest = projectOnto(planes, new Float64Array(d));
  const room = radius ** 2 - dot(nearest, nearest);
  if (room <= 0) return nearest;
  const reduced = { gradient: addScaled(timesVector(hessian, nearest), 1, gradient), hessian: hessian.slice() };
  const stiffness = norm(hessian) || 1;
  for (const { normal } of planes) {
    // H becomes P H P + stiffness n nᵀ, with P = I - n nᵀ, so the step has no part along n.
    addScaled(reduced.gradient, -dot(normal, reduced.gradient), normal);
    const bent = timesVector(reduced.hessian, normal);
    addScaled(bent, -(dot(normal, bent) + stiffness) / 2, normal);
    for (let i = 0; i < d; i++) {
      for (let j = 0; j < d; j++) reduced.hessian[i * d + j] -= normal[i] * bent[j] + bent[i] * normal[j];
    }
  }
  return projectOnto(planes, addScaled(nearest, 1, stepInBall(reduced, Math.sqrt(room))));
}

/** An active-set method: a limit that the step breaks is kept as an equality from then on. */
export function trustRegionStep(quadratic: Quadratic, radius: number, limits: readonly StepLimit[]): Float64Array {
  const active = new Set(limits.filter(({ equality }) => equality));
  for (let round = 1; ; round++) {
    const step = stepOnPlanes(quadratic, radius, orthonormalPlanes([...active]));
    const broken = limits.filter((limit) => !active.has(limit) && dot(limit.normal, step) > limit.offset);
    if (broken.length === 0 || round === MAX_ROUNDS) return step;
    for (const limit of broken) active.add(limit);
  }
}
