// Twelve problems that were first run after the search was finished. Do not tune on them.
import { calibration, cube, integrate, sum } from './instances.mjs';
import { rosenbrock, times, turned, wells, zeros } from './shapes.mjs';

const { abs, cos, exp, hypot, max, sin, sqrt } = Math;

const neuron = ([a, b, c, current]) =>
  integrate(([v, w]) => [c * (v - v ** 3 / 3 + w + current), -(v - a + b * w) / c], [-1, 1], 0.02, 400, 20);
const doseResponse = ([floor, top, middle, slope]) =>
  times(16, 0.5).map((dose) => floor + (top - floor) / (1 + exp(slope * (middle - dose))));
const doses = doseResponse([0.3, 2.2, 3.5, 1.3]);

export const problems = [
  {
    name: 'schwefel2',
    box: cube(2, -500, 500),
    argmin: [420.968746, 420.968746],
    f: (x) => -sum(x, (v) => v * sin(sqrt(abs(v)))),
  },
  wells('wells3', 3, 6, 0.15, 21),
  wells('wells6', 6, 3, 0.3, 22),
  {
    name: 'griewank4',
    box: cube(4, -40, 60),
    argmin: zeros(4),
    f: (x) => 1 + sum(x, (v) => v * v) / 400 - x.reduce((product, v, i) => product * cos(v / sqrt(i + 1)), 1),
  },
  {
    name: 'bent-ridge3',
    box: cube(3, -2, 3),
    argmin: zeros(3),
    f: ([x, y, z]) => x * x + 10 * hypot(y - sin(x), z - 0.3 * x * x),
  },
  {
    name: 'minimax4',
    box: cube(4, -3, 5),
    argmin: zeros(4),
    f: turned(4, 23, (x) => max(...x.map((v, i) => (1 + i) * abs(v)))),
  },
  {
    name: 'wood4',
    box: cube(4, -3, 3),
    argmin: [1, 1, 1, 1],
    f: ([a, b, c, d]) =>
      rosenbrock([a, b]) + 90 * (d - c * c) ** 2 + (1 - c) ** 2 + 10 * (b + d - 2) ** 2 + 0.1 * (b - d) ** 2,
  },
  {
    name: 'zakharov8',
    box: cube(8, -5, 10),
    argmin: zeros(8),
    f: (x) => sum(x, (v) => v * v) + sum([2, 4], (power) => sum(x, (v, i) => ((i + 1) * v) / 2) ** power),
  },
  { name: 'rosenbrock3-in-18', box: cube(18, -2, 2), argmin: Array(18).fill(1), f: (x) => rosenbrock(x.slice(0, 3)) },
  {
    name: 'corner5',
    box: cube(5, 0, 3),
    argmin: [0, 0, 3, 1, 2],
    f: ([a, b, c, d, e]) => exp(a + b / 2) + (c - 4) ** 2 + (d - 1 - a * b) ** 2 + 3 * (e - 2 * d) ** 2,
  },
  {
    name: 'neuron4',
    box: [
      [-0.8, 0.8],
      [-0.5, 0.9],
      [1, 5],
      [-0.5, 0.5],
    ],
    argmin: [0.2, 0.2, 3, 0.1],
    f: calibration(neuron, [0.2, 0.2, 3, 0.1]),
  },
  {
    name: 'dose-absolute4',
    box: [
      [-1, 1.5],
      [1, 4],
      [0.5, 7],
      [0.2, 4],
    ],
    argmin: [0.3, 2.2, 3.5, 1.3],
    f: (x) => sum(doseResponse(x), (v, i) => abs(v - doses[i])),
  },
];
