// Sixteen problems of the kinds that the standard suite has few of. The search was developed against both suites.
import { calibration, cube, integrate, sum } from './instances.mjs';
import { rosenbrock, times, turned, wells, zeros } from './shapes.mjs';

const { abs, atan2, cos, exp, hypot, sin, PI } = Math;

const ringing = ([amplitude, decay, frequency, phase]) =>
  times(40, 0.15).map((t) => amplitude * exp(-decay * t) * cos(frequency * t + phase));
const epidemic = ([contact, onset, recovery]) =>
  integrate(
    ([s, e, i]) => [-contact * s * i, contact * s * i - onset * e, onset * e - recovery * i],
    [0.99, 0.01, 0],
    0.25,
    160,
    8,
  );
const spectrum = ([a, p, v, b, q, w]) =>
  times(40, 0.25).map((t) => a * exp(-(((t - p) / v) ** 2)) + b * exp(-(((t - q) / w) ** 2)));
const camel = ([x, y]) => (4 - 2.1 * x * x + x ** 4 / 3) * x * x + x * y + (4 * y * y - 4) * y * y;

export const problems = [
  // Several basins
  wells('wells2', 2, 8, 0.09, 1),
  wells('wells4', 4, 5, 0.22, 2),
  {
    name: 'styblinski4',
    box: cube(4, -5, 5),
    argmin: Array(4).fill(-2.90353403),
    f: (x) => sum(x, (v) => v ** 4 - 16 * v * v + 5 * v) / 2,
  },
  {
    name: 'rastrigin3',
    box: cube(3, -4, 5),
    argmin: zeros(3),
    f: turned(3, 3, (x) => sum(x, (v) => v * v + 10 - 10 * cos(2 * PI * v))),
  },
  // Ridges and kinks
  {
    name: 'sharp-ridge4',
    box: cube(4, -4, 5),
    argmin: zeros(4),
    f: turned(4, 4, ([along, ...across]) => along ** 2 + 20 * hypot(...across)),
  },
  { name: 'kinks5', box: cube(5, -3, 5), argmin: zeros(5), f: turned(5, 5, (x) => sum(x, (v, i) => (i + 1) * abs(v))) },
  {
    name: 'powers6',
    box: cube(6, -3, 5),
    argmin: zeros(6),
    f: turned(6, 6, (x) => sum(x, (v, i) => abs(v) ** (2 + 0.8 * i)) ** 0.5),
  },
  // Curved valleys
  {
    name: 'helix3',
    box: cube(3, -4, 4),
    argmin: [1, 0, 0],
    f: ([x, y, z]) => 100 * ((z - (5 * atan2(y, x)) / PI) ** 2 + (hypot(x, y) - 1) ** 2) + z * z,
  },
  { name: 'rosenbrock7', box: cube(7, -2, 3), argmin: Array(7).fill(1), f: rosenbrock },
  // Irrelevant parameters and many parameters
  {
    name: 'camel2-in-12',
    box: [[-3, 3], ...cube(11, -2, 2)],
    argmin: [0.08984201, -0.7126564, ...zeros(10)],
    f: camel,
  },
  { name: 'bowl20', box: cube(20, -2, 3), argmin: zeros(20), f: (x) => sum(x, (v, i) => 0.7 ** i * (exp(v) - 1 - v)) },
  // The optimum on three faces of the box
  {
    name: 'boundary6',
    box: [...cube(3, 0, 2), ...cube(3, -2, 2)],
    argmin: zeros(6),
    f: (x) => sum(x.slice(0, 3), (v) => v + sin(v) ** 2) + sum(x.slice(3), (v, i) => (v - x[i]) ** 2 * (1 + i)),
  },
  // Calibrations
  {
    name: 'ringing4',
    box: [
      [0.2, 3],
      [0.02, 1.5],
      [0.5, 8],
      [-PI, PI],
    ],
    argmin: [1.4, 0.3, 3.1, 0.6],
    f: calibration(ringing, [1.4, 0.3, 3.1, 0.6]),
  },
  {
    name: 'epidemic3',
    box: [
      [0.1, 3],
      [0.05, 1.5],
      [0.02, 1],
    ],
    argmin: [0.9, 0.3, 0.2],
    f: calibration(epidemic, [0.9, 0.3, 0.2]),
  },
  {
    name: 'spectrum6',
    box: [
      [0.1, 3],
      [1, 6],
      [0.3, 3],
      [0.1, 3],
      [4, 9],
      [0.3, 3],
    ],
    argmin: [1.8, 3.6, 0.9, 1, 6.2, 1.4],
    f: calibration(spectrum, [1.8, 3.6, 0.9, 1, 6.2, 1.4]),
  },
  {
    name: 'trid10',
    box: cube(10, -60, 100),
    argmin: times(10, 1).map((i) => i * (11 - i)),
    f: (x) => sum(x, (v, i) => (v - 1) ** 2 - (i > 0 ? v * x[i - 1] : 0)),
  },
];
