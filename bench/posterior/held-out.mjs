// Fits in the forms that users bring, written apart from the method. Each `model` maps the parameters' values to its
// outputs, or to null where it fails. With `series`, the deviations are estimated. `blur` spoils the outputs that the
// search sees, but not the reference's. `isAllowed` restates `constraints` for the reference.
import { steps } from '../calibration/instances.mjs';
import { sum } from '../problems/instances.mjs';

const linear = (min, max, more) => ({ min, max, ...more });
const log = (min, max, more) => ({ min, max, scale: 'log', ...more });

/** The share infected on every fourth day, by Heun's method with Euler's as the error estimate that sets its step. */
function infected(contact, recovery, seeded, tolerance) {
  let [s, i, time, step] = [1 - seeded, seeded, 0, 1];
  return steps(14, (visit) => {
    for (const end = 4 * (visit + 1); time < end - 1e-9;) {
      const h = Math.min(step, end - time);
      const [eulerS, eulerI] = [s - h * contact * s * i, i + h * (contact * s - recovery) * i];
      const nextS = (s + eulerS - h * contact * eulerS * eulerI) / 2;
      const nextI = (i + eulerI + h * (contact * eulerS - recovery) * eulerI) / 2;
      const error = Math.hypot(nextS - eulerS, nextI - eulerI) / (tolerance * (Math.abs(i) + 1e-3));
      if (error <= 1) [s, i, time] = [nextS, nextI, time + h];
      step = error > 1 ? h / 2 : error < 0.2 ? 2 * h : h;
    }
    return i;
  });
}

const logistic = ([capacity, rate, start], t) => capacity / (1 + (capacity / start - 1) * Math.exp(-rate * t));
const langmuir = ([capacity, affinity], pressure) => (capacity * affinity * pressure) / (1 + affinity * pressure);
const hill = ([floor, top, half, slope], dose) => floor + (top - floor) / (1 + (half / dose) ** slope);
const factorial = (n) => (n > 1 ? n * factorial(n - 1) : 1);
const peak = (n) => ({ [`height${n}`]: log(0.1, 10), [`centre${n}`]: linear(0, 10), [`width${n}`]: log(0.2, 3) });
const FLUXES = steps(14, (j) => 5 + 3 * Math.sin(j / 2));

export const problems = [
  {
    // Precise data at low pressure fix only the product of the two, which is a thin hyperbola.
    name: 'isotherm2',
    parameters: { capacity: linear(1, 40), affinity: linear(0.001, 0.1) },
    truth: [8, 0.01],
    isStraightInLogs: true,
    model: (p) => steps(10, (i) => langmuir(p, (i + 1) / 10)),
    sigma: () => 1e-4,
    derived: (p) => langmuir(p, 50),
  },
  {
    // The outputs are printed to one decimal.
    name: 'cooling3',
    parameters: { room: linear(0, 40), start: linear(50, 100), time: log(1, 200) },
    truth: [21.3, 83, 17],
    model: ([room, start, time]) => steps(20, (i) => room + (start - room) * Math.exp((-3 * i) / time)),
    sigma: () => 0.2,
    blur: (output) => Number(output.toFixed(1)),
    derived: ([room, start, time]) => time * Math.log((start - room) / (45 - room)),
  },
  {
    // The data end before the curve levels off, and a limit on the forecast cuts the posterior's tail.
    name: 'growth3',
    parameters: { capacity: log(20, 5000), rate: linear(0.05, 1.5), start: log(0.1, 20) },
    truth: [200, 0.45, 2],
    model: (p) => steps(11, (t) => logistic(p, t)),
    sigma: () => 3,
    series: [{ name: 'size', count: 11 }],
    derived: (p) => logistic(p, 16),
    constraints: ['derived <= 260'],
    isAllowed: (p) => logistic(p, 16) <= 260,
  },
  {
    // Absorption and elimination can swap, and the prior on the volume weighs the two modes unequally.
    name: 'flipflop3',
    parameters: {
      absorb: log(0.02, 5),
      clear: log(0.02, 5),
      volume: linear(1, 60, { prior: { mean: 25, sigma: 12 } }),
    },
    truth: [0.7, 0.2, 30],
    model: ([absorb, clear, volume]) =>
      [0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24].map((t) => {
        const lag = absorb === clear ? t : -Math.expm1(-Math.abs(absorb - clear) * t) / Math.abs(absorb - clear);
        return Math.log(((500 * absorb) / volume) * lag) - Math.min(absorb, clear) * t;
      }),
    sigma: () => 0.1,
    series: [{ name: 'level', count: 14 }],
    derived: ([, clear]) => Math.LN2 / clear,
  },
  {
    // A tracer passes through a whole number of stirred tanks.
    name: 'tanks3',
    parameters: { tanks: linear(1, 15, { type: 'integer' }), stay: log(1, 50), mass: linear(1, 30) },
    truth: [6, 8, 10],
    model: ([tanks, stay, mass]) =>
      steps(12, (i) => (1.5 * (i + 1) * tanks) / stay).map(
        (x) => (mass * (tanks / stay) * x ** (tanks - 1) * Math.exp(-x)) / factorial(tanks - 1),
      ),
    sigma: () => 0.12,
    derived: ([tanks, stay]) => stay / Math.sqrt(tanks),
  },
  {
    // The simulator fails where the reaction would run away, and that region takes a part of the posterior.
    name: 'reactor3',
    parameters: { rate: log(0.01, 1), activation: linear(1, 12), order: linear(1.1, 3) },
    truth: [0.12, 6, 1.7],
    model: ([rate, activation, order]) =>
      rate * Math.exp(0.4 * activation) > 1.5
        ? null
        : [-0.1, 0, 0.1].flatMap((heat) =>
            [2, 5, 10, 20].map((t) => (1 + (order - 1) * rate * Math.exp(activation * heat) * t) ** (1 / (1 - order))),
          ),
    sigma: () => 0.03,
    derived: ([rate, activation]) => rate * Math.exp(0.2 * activation),
  },
  {
    // The solver adapts its steps at a loose tolerance, so the outputs jump.
    name: 'epidemic4',
    parameters: { contact: log(0.1, 2), recovery: log(0.03, 1), seeded: log(1e-5, 1e-2), reported: linear(0.05, 1) },
    truth: [0.45, 0.18, 5e-4, 0.4],
    model: ([contact, recovery, seeded, reported]) =>
      infected(contact, recovery, seeded, 0.05).map((i) => 1e4 * reported * i),
    sigma: (cases) => 5 + 0.08 * cases,
    derived: ([contact, recovery]) => contact / recovery,
  },
  {
    // The simulator adds noise of a third of the measurements' deviation.
    name: 'binding4',
    parameters: { floor: linear(-20, 30), top: linear(50, 200), half: log(0.01, 100), slope: linear(0.3, 4) },
    truth: [4, 110, 2.5, 1.4],
    model: (p) => steps(16, (i) => hill(p, 0.05 * 1.5 ** i)),
    sigma: () => 3,
    blur: (output, normal) => output + normal(),
    derived: (p) => hill(p, 1),
  },
  {
    // Two instruments, each of unknown precision, record the position and the velocity. Wrong frequencies are optima.
    name: 'oscillator5',
    parameters: {
      size: log(0.2, 10),
      damping: log(0.01, 1),
      frequency: linear(0.5, 4),
      phase: linear(-2, 2),
      rest: linear(-1, 1),
    },
    truth: [2, 0.15, 1.7, 0.6, 0.2],
    model: ([size, damping, frequency, phase, rest]) =>
      steps(45, (i) => {
        const t = i < 30 ? 0.4 * i : 0.8 * (i - 30);
        const [reach, angle] = [size * Math.exp(-damping * t), frequency * t + phase];
        return i < 30
          ? rest + reach * Math.cos(angle)
          : -reach * (damping * Math.cos(angle) + frequency * Math.sin(angle));
      }),
    sigma: (_, i) => (i < 30 ? 0.05 : 0.4),
    series: [
      { name: 'position', count: 30 },
      { name: 'velocity', count: 15 },
    ],
    derived: ([, damping, frequency]) => frequency / (2 * damping),
  },
  {
    // Three peaks, of which two overlap, are kept in order by constraints.
    name: 'peaks9',
    parameters: { ...peak(1), ...peak(2), ...peak(3) },
    truth: [2, 3, 0.6, 1.2, 4.5, 0.7, 0.8, 7.5, 0.5],
    model: (p) => steps(40, (i) => sum([0, 3, 6], (k) => p[k] * Math.exp(-0.5 * ((i / 4 - p[k + 1]) / p[k + 2]) ** 2))),
    sigma: () => 0.06,
    derived: (p) => p[3] * p[5],
    constraints: ['centre1 <= centre2', 'centre2 <= centre3'],
    isAllowed: (p) => p[1] <= p[4] && p[4] <= p[7],
  },
  {
    // Temperatures at two depths in a thick wall give its properties and the history of the flux at its face.
    name: 'wall16',
    parameters: {
      diffusivity: log(0.1, 10),
      conductivity: log(0.2, 5, { prior: { mean: 1, sigma: 0.1 } }),
      ...Object.fromEntries(FLUXES.map((_, j) => [`flux${j}`, linear(0, 15, { prior: { mean: 5, sigma: 3 } })])),
    },
    truth: [0.8, 1.05, ...FLUXES],
    model: ([diffusivity, conductivity, ...fluxes]) => {
      const outputs = [];
      for (const depth of [0.8, 2]) {
        const response = fluxes.map(
          (_, j) =>
            (Math.sqrt(diffusivity / (j + 0.5)) * Math.exp(-(depth ** 2) / (4 * diffusivity * (j + 0.5)))) /
            conductivity,
        );
        for (let t = 0; t < fluxes.length; t++) {
          let temperature = 0;
          for (let j = 0; j <= t; j++) temperature += fluxes[j] * response[t - j];
          outputs.push(temperature);
        }
      }
      return outputs;
    },
    sigma: () => 0.5,
    derived: ([, , ...fluxes]) => sum(fluxes, (flux) => flux),
  },
];
