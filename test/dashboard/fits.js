// Campaigns with `goal: fit`, as the arguments of a `Project`.
import { Random } from '../../dist/linalg/random.js';

export const range = (count, term) => Array.from({ length: count }, (_, index) => term(index));
const csv = (rows) => rows.map((row) => `${row.join()}\n`).join('');
const random = new Random(3);

const fit = (campaign, simulation, files) => [
  { goal: 'fit', strategy: 'adaptive', budget: 80, ...campaign },
  { files: { 'sim.mjs': `export default ${simulation};`, ...files } },
];

/** A straight line, whose estimates have a closed form. Its column's name would be a formula in a spreadsheet. */
export const LINE_POINTS = range(12, (t) => [t, 1 + 0.5 * t + 0.2 * random.normal()]);
export const LINE = fit(
  { parameters: { a: { min: -5, max: 5 }, b: { min: -2, max: 2 } }, observations: { file: 'data.csv', along: 't' } },
  `({ a, b }) => ({ t: [0, 11], '@y': [a, a + 11 * b] })`,
  { 'data.csv': csv([['t', '@y'], ...LINE_POINTS]) },
);

/** The data fix only the product of `a` and `b`, and would have `c` beyond its bound. */
export const RESIDUALS_ONLY = fit(
  { parameters: { a: { min: 0.5, max: 4 }, b: { min: 0.5, max: 4 }, c: { min: 0, max: 1 } }, budget: 50 },
  `({ a, b, c }) => ({ residuals: ${JSON.stringify(LINE_POINTS)}.map(([t, y]) => c + a * b * t / 4 - y - 1) })`,
);

/** The data allow several `cells` and two of the laws, and say nothing of the last parameter. */
export const LOOSE = fit(
  {
    parameters: {
      slope: { min: 0, max: 2 },
      cells: { min: 1, max: 30, type: 'integer' },
      '<b>law</b>': { choices: ['straight', '<b>nearly</b>', 'bent'] },
      a_parameter_with_a_long_name_that_is_unused: { min: 0, max: 5 },
    },
    posterior: true,
    budget: 300,
  },
  `({ slope, cells, '<b>law</b>': law }) => {
    const model = (t) => cells / 10 + slope * t + ({ straight: 0, bent: 0.2 }[law] ?? 0.001) * (t - 5) ** 2;
    return { residuals: ${JSON.stringify(LINE_POINTS)}.map(([t, y]) => model(t) - y), '<b>later</b>': model(20) };
  }`,
);

const DAY = 86_400_000;
const dateOf = (day) => new Date(Date.UTC(2024, 0, 1) + day * DAY).toISOString().slice(0, 10);
const flow = (day) => 20 + 8 * Math.sin(day / 30);
const doses = range(12, (k) => 0.1 * 2 ** k);

/** Weekly dates with a gap and a given sigma, beside seven series on a log scale. */
export const SEVERAL_SERIES = fit(
  {
    parameters: { level: { min: 5, max: 50 }, swing: { min: 0, max: 20 }, half: { min: 0.1, max: 100, scale: 'log' } },
    observations: [
      { file: 'river.csv', along: 'date', sigma: 1 },
      { file: 'assay.csv', along: 'dose', scale: 'log' },
    ],
  },
  `({ level, swing, half }) => {
    const [days, dose] = [Array.from({ length: 52 }, (_, week) => 7 * week), ${JSON.stringify(doses)}];
    const wells = [1, 2, 3, 4, 5, 6, 7].map((k) => ['well' + k, dose.map((d) => k * level * d / (half + d))]);
    const date = ${JSON.stringify(range(52, (week) => dateOf(7 * week)))};
    return { date, '<b>flow</b>': days.map((day) => level + swing * Math.sin(day / 30)), dose, ...Object.fromEntries(wells) };
  }`,
  {
    'river.csv': csv([
      ['date', '<b>flow</b>'],
      ...range(52, (week) => [dateOf(7 * week), week > 20 && week < 30 ? '' : flow(7 * week) + random.normal()]),
    ]),
    'assay.csv': csv([
      ['dose', ...range(7, (k) => `well${k + 1}`)],
      ...doses.map((d) => [d, ...range(7, (k) => (((k + 1) * 20 * d) / (5 + d)) * Math.exp(0.1 * random.normal()))]),
    ]),
  },
);

const overlappingPeaks = (heights, count) =>
  Array.from({ length: count }, (_, row) => {
    const place = (row * heights.length) / count;
    return heights.reduce((sum, height, k) => sum + height / (1 + (place - k - 0.5) ** 2), 0);
  });

/** 64 parameters and 30,000 observations, which match the outputs in order. */
export function largeFit() {
  const truth = range(64, (k) => 1 + Math.sin(k) / 2);
  const observed = overlappingPeaks(truth, 30_000).map((value) => [value + 0.1 * random.normal()]);
  return fit(
    {
      parameters: Object.fromEntries(range(64, (k) => [`height${k + 1}`, { min: 0, max: 3 }])),
      observations: { file: 'spectrum.csv' },
      budget: 90,
    },
    `(params) => ({ signal: (${overlappingPeaks})(Object.values(params), 30000) })`,
    { 'spectrum.csv': csv([['signal'], ...observed]) },
  );
}
