// Families of test functions that more than one suite draws from.
import { rotation, sum, uniform } from './instances.mjs';

export const zeros = (dim) => Array(dim).fill(0);
export const times = (count, step) => Array.from({ length: count }, (_, i) => (i + 1) * step);

/** `f` seen through a fixed rotation, so that nothing lines up with an axis. */
export function turned(dim, seed, f) {
  const turn = rotation(dim, seed);
  return (x) => f(turn(x));
}

/** Tilted Gaussian wells in the unit cube. The deepest is narrower than the others, so it is seldom found first. */
export function wells(name, dim, count, width, seed) {
  const next = uniform(seed);
  const all = Array.from({ length: count }, (_, k) => ({
    centre: Array.from({ length: dim }, () => 0.1 + 0.8 * next()),
    widths: Array.from({ length: dim }, () => width * (k === 0 ? 0.8 : 1) * (0.6 + next())),
    depth: k === 0 ? 1 : 0.5 + 0.35 * next(),
    turn: rotation(dim, seed + k),
  }));
  const height = ({ centre, widths, depth, turn }, x) =>
    depth * Math.exp(-sum(turn(x.map((v, i) => v - centre[i])), (v, i) => (v / widths[i]) ** 2) / 2);
  return {
    name,
    box: Array.from({ length: dim }, () => [0, 1]),
    argmin: all[0].centre,
    f: (x) => -Math.max(...all.map((well) => height(well, x))),
  };
}

export const rosenbrock = (x) => sum(x.slice(1), (v, i) => 100 * (v - x[i] ** 2) ** 2 + (1 - x[i]) ** 2);
