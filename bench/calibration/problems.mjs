// Models to calibrate. Each maps positive parameters to a list of outputs.
import { integrate, sum } from '../problems/instances.mjs';
import { solve, spread, steps } from './instances.mjs';

const relative = (share, least) => (value) => least + share * Math.abs(value);
const rain = spread(365, 0.01, 40, 5).map((depth) => (depth > 1.5 ? depth : 0));

/** A soil store that spills into a quick chain of three reservoirs and one slow one. */
function runoff([capacity, shape, split, slow, quick]) {
  let [soil, deep] = [capacity / 3, 20];
  const chain = [0, 0, 0];
  return rain.map((depth, day) => {
    const spill = depth * (1 - Math.max(0, 1 - soil / capacity) ** shape) + Math.max(0, soil + depth - capacity);
    soil = Math.max(
      0,
      soil + depth - Math.min(spill, soil + depth) - (3 - 2 * Math.cos(day / 58)) * Math.min(1, soil / capacity),
    );
    deep = (deep + spill / (1 + split)) / (1 + slow);
    return (
      slow * deep +
      chain.reduce(
        (inflow, held, k) => quick * (chain[k] = (held + inflow) / (1 + quick)),
        (spill * split) / (1 + split),
      )
    );
  });
}

/** Steady heads on a square grid of conductivities, with fixed edges, under each of four wells in turn. */
function aquifer(side) {
  return (cells) => {
    const matrix = steps(cells.length, () => steps(cells.length, () => 0));
    for (const [i, own] of cells.entries()) {
      for (const [dx, dy] of [
        [1, 0],
        [-1, 0],
        [0, 1],
        [0, -1],
      ]) {
        const [x, y] = [(i % side) + dx, Math.floor(i / side) + dy];
        const j = x < 0 || y < 0 || x >= side || y >= side ? -1 : x + side * y;
        const link = j < 0 ? own : (2 * own * cells[j]) / (own + cells[j]);
        matrix[i][i] += link;
        if (j >= 0) matrix[i][j] -= link;
      }
    }
    return [0.19, 0.4, 0.61, 0.82].flatMap((at) =>
      solve(
        matrix,
        cells.map((_, i) => (i === Math.floor(at * cells.length) ? 10 : 0.1)),
      ),
    );
  };
}

export const problems = [
  {
    name: 'neuron3',
    truth: [0.2, 0.2, 3],
    factor: 10,
    sigma: () => 0.1,
    model: ([a, b, c]) =>
      integrate(([v, r]) => [c * (v - v ** 3 / 3 + r), -(v - a + b * r) / c], [-1, 1], 0.025, 800, 20),
  },
  {
    name: 'epidemic4',
    truth: [0.9, 0.3, 0.2, 1e-3],
    factor: 20,
    sigma: relative(0.05, 0.002),
    model: ([contact, onset, recovery, seed]) =>
      integrate(
        ([s, e, i]) => [-contact * s * i, contact * s * i - onset * e, onset * e - recovery * i],
        [1 - seed, seed, 0],
        0.1,
        800,
        20,
      ).filter((_, k) => k % 3 === 2),
  },
  { name: 'runoff5', truth: [250, 0.6, 2, 0.03, 0.9], factor: 20, sigma: relative(0.1, 0.05), model: runoff },
  {
    name: 'drug5',
    truth: [1.2, 0.25, 0.5, 0.15, 30],
    factor: 100,
    sigma: relative(0.05, 0.02),
    model: ([absorb, clear, out, back, volume]) =>
      integrate(
        ([gut, blood, tissue]) => [
          -absorb * gut,
          absorb * gut - (clear + out) * blood + back * tissue,
          out * blood - back * tissue,
        ],
        [300, 0, 0],
        0.02,
        1200,
        25,
      )
        .filter((_, k) => k % 3 === 1)
        .map((amount) => amount / volume),
  },
  {
    name: 'predator6',
    truth: [0.55, 0.028, 0.8, 0.024, 33, 6],
    factor: 4,
    sigma: relative(0.1, 1),
    model: ([birth, loss, death, gain, ...start]) =>
      integrate(([x, y]) => [x * (birth - loss * y), y * (gain * x - death)], start, 0.05, 400, 10),
  },
  {
    name: 'clock7',
    truth: [1, 0.35, 1, 0.3, 1, 0.25, 9],
    factor: 4,
    sigma: relative(0.04, 0.01),
    model: ([a, b, c, d, e, f, hill]) =>
      integrate(
        ([x, y, z]) => [a / (1 + Math.abs(z) ** hill) - b * x, c * x - d * y, e * y - f * z],
        [0.1, 0.2, 2.5],
        0.1,
        400,
        10,
      ),
  },
  {
    name: 'spectrum9',
    truth: [1, 3, 0.5, 0.6, 5, 0.8, 0.9, 8, 0.6],
    factor: 2.5,
    sigma: () => 0.02,
    model: (p) => steps(200, (i) => sum([0, 3, 6], (k) => p[k] / (1 + ((i * 0.07 - p[k + 1]) / p[k + 2]) ** 2))),
  },
  {
    name: 'cascade16',
    truth: spread(16, 0.3, 2, 3),
    factor: 30,
    sigma: relative(0.03, 0.005),
    model: (p) =>
      integrate(
        (y) =>
          y.map(
            (v, k) =>
              (p[4 * k] * (k ? y[k - 1] : 1 / (1 + 3 * y[3])) * (1 - v)) / (p[4 * k + 1] + 1 - v) -
              (0.4 * p[4 * k + 2] * v) / (p[4 * k + 3] + v),
          ),
        [0, 0, 0, 0],
        0.01,
        1000,
        40,
      ),
  },
  {
    name: 'reactions30',
    truth: spread(30, 0.1, 1, 4),
    factor: 30,
    sigma: relative(0.03, 0.001),
    model: (p) =>
      [0, 3, 7].flatMap((source) =>
        integrate(
          (y) =>
            y.map(
              (v, k) =>
                p[(k + 9) % 10] * y[(k + 9) % 10] +
                p[10 + ((k + 1) % 10)] * y[(k + 1) % 10] -
                (p[k] + p[10 + k] + p[20 + k] * v) * v,
            ),
          steps(10, (k) => (k === source ? 1 : 0)),
          0.04,
          160,
          16,
        ),
      ),
  },
  { name: 'aquifer64', truth: spread(64, 0.5, 2, 6), factor: 20, sigma: relative(0.02, 0.002), model: aquifer(8) },
];
