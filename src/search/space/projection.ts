// Moves parameter values inside their linear constraints, by projecting onto one broken constraint after another.
import type { Constraint } from '../constraints/parse.js';
import { clamp, type Dimension } from './dimension.js';

const MAX_SWEEPS = 300;

/** One step to `margin` inside a constraint, with distances in units of each range. False if it was inside. */
function project(
  values: Map<string, number>,
  { terms, constant }: Constraint,
  movable: ReadonlyMap<string, Dimension>,
  margin: number,
): boolean {
  const moves: { name: string; value: number; pull: number; dimension: Dimension }[] = [];
  let excess = constant;
  let reach = 0;
  let norm = 0;
  for (const [name, coefficient] of terms) {
    const value = values.get(name) ?? NaN;
    excess += coefficient * value;
    const dimension = movable.get(name);
    if (!dimension) continue;
    const span = dimension.max - dimension.min;
    reach += Math.abs(coefficient * span);
    if (coefficient === 0 || value === (coefficient > 0 ? dimension.min : dimension.max)) continue;
    norm += (coefficient * span) ** 2;
    moves.push({ name, value, pull: coefficient * span * span, dimension });
  }
  if (excess < (-margin * reach) / 2 || norm === 0) return false;
  const length = (excess + margin * reach) / norm;
  for (const { name, value, pull, dimension } of moves) {
    values.set(name, clamp(value - length * pull, dimension.min, dimension.max));
  }
  return true;
}

/** Changes the movable `values` in place. `margin` is a fraction of the range that each constraint's sum covers. */
export function projectInside(
  values: Map<string, number>,
  constraints: readonly Constraint[],
  movable: ReadonlyMap<string, Dimension>,
  margin: number,
): void {
  for (let sweep = 0; sweep < MAX_SWEEPS; sweep++) {
    const moved = constraints.filter((constraint) => project(values, constraint, movable, margin));
    if (moved.length === 0) return;
  }
}
