import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchOutputs } from '../../../src/campaign/observations/match.js';
import { planOutputs } from '../../../src/simulator/fit.js';
import { readOutputFile } from '../../../src/campaign/observations/read-outputs.js';
import { fittedSeries } from '../../../src/campaign/observations/residuals.js';
import { fitLoader } from './fit-campaign.js';
import { scratch } from '../../support/scratch.js';

const { write } = scratch();
const loadFit = fitLoader(write);
const observe = async (data, block = { along: 't' }) =>
  (await loadFit({ 'data.csv': data }, { file: 'data.csv', ...block })).observations;
const table = (columns, more) => ({
  source: 'out',
  names: Object.keys(columns),
  columns: Object.values(columns),
  ...more,
});
function residuals(observations, ...tables) {
  const match = matchOutputs(observations, tables);
  return match.reason ?? [...match.residuals];
}

const DATA = 't,y\n0,1\n1,\n3,2\n4,3';

test.each(
  Object.entries({
    'at the same points': table({ t: [0, 1, 3, 4], y: [2, NaN, 8, 10] }),
    'between points': table({ t: [-1, 2, 5], y: [0, 6, 12] }),
    backwards: table({ t: [5, 2, -1], y: [12, 6, 0] }),
    'in any order': table({ t: [3, 0, 4], y: [8, 2, 10] }),
    'with a repeated row': table({ t: [0, 3, 3, 4], y: [2, 8, 8, 10] }),
    'that end a rounding error early': table({ t: [1e-17, 3, 3.9999999], y: [2, 8, 10] }),
    'as text, under other spellings': table({ 'T (s)': ['0', '3', '4'], Y: ['2', '0.8D+01', '1e1'] }),
    'with no header': { source: 'out', columns: [[0, 3, 4], new Float64Array([2, 8, 10])] },
  }),
)('outputs %s give model minus observation', async (_, outputs) => {
  const chatter = [table({ step: [1], error: [2] }), table({ t: [0, 4], y: [0, 0] })].slice(0, outputs.names ? 2 : 1);
  expect(residuals(await observe(DATA), ...chatter, outputs, chatter[0])).toEqual([1, 6, 7]);
});

test.each([
  [{ t: [0, 4], z: [1, 2] }, 'out: the outputs have no column "y"; found t, z'],
  [
    { t: [0, 3.9], y: [1, 2] },
    'do not span the observations: "t" runs from 0 to 3.9, and the observations from 0 to 4',
  ],
  [{ t: [0.1, 4], y: [1, 2] }, 'do not span'],
  [{ t: [0], y: [1] }, 'do not span'],
  [{ t: [0, 2, 4], y: [1, NaN, 2] }, '"y" is NaN in row 2 (t = 2)'],
  [{ t: [0, 3, 4], y: [1, null, 2] }, '"y" is empty in row 2'],
  [{ t: [0, NaN, 4], y: [1, 1, 2] }, '"t" is NaN in row 2'],
  [{ t: [0, 4], y: [1] }, '"y" has 1 rows, and "t" has 2'],
  [{ t: [], y: [] }, 'no rows'],
  [{ t: [0, 3, 3, 4, 5], y: [1, 2, 5, 1, 1] }, 'rows 2 and 3 give different outputs at t = 3'],
  [{ t: [0, 2, 1, 4], y: [1, 2, 5, 1] }, '"t" turns back in row 3'],
  [{ t: [0, 4], y: [1, 1e200] }, 'too large'],
])('outputs %j fail the trial', async (columns, reason) => {
  expect(residuals(await observe(DATA), table(columns))).toContain(reason);
});

test('without along, rows match in order and must be as many', async () => {
  const observations = await observe(DATA, { columns: { model: 'y' }, scale: 'log', sigma: '50%' });
  expect(residuals(observations, table({ model: [1, -1, 4, 3] }))).toEqual([0, 2 * Math.LN2, 0]);
  expect(residuals(observations, table({ model: [1, 4, 3] }))).toMatch(/has 3 rows, and data.csv has 4/);
  expect(residuals(observations, table({ model: [1, 1, 0, 3] }))).toMatch(/is 0 in row 3, but the log scale/);
  expect(residuals(observations)).toMatch(/no table of outputs/);
});

test('a loop is matched row by row', async () => {
  expect(residuals(await observe('t,y\n0,0\n1,5\n0,2'), table({ t: [0, 1, 0], y: [1, 5, 4] }))).toEqual([1, 2, 0]);
});

test('dates are interpolated, and not confused with numbers', async () => {
  const observations = await observe('t,y\n02.01.2024,1');
  const outputs = await readOutputFile(write('out.csv', 'Run 7\nt;y\n2024-01-01;0,5\n2024-01-05T00:00:00Z;6,5'));
  expect(matchOutputs(observations, [outputs])).toEqual({
    residuals: Float64Array.of(1),
    description: [['y', expect.stringMatching(/1 of data.csv .* t 2024-01-02 .*1 interpolated among 2 rows/)]],
  });
  expect(residuals(observations, table({ t: [0, 4], y: [1, 2] }))).toMatch(/the observations have dates/);
});

test('each block finds its own outputs: by file, by key, in order, or shared', async () => {
  const files = { 'cold.csv': 't,y\n1,0', 'hot.csv': 't,y\n1,0' };
  const blocks = Object.keys(files).map((file) => ({ file, along: 't' }));
  const [one, two] = [1, 2].map((y) => table({ t: [1], y: [y] }));
  const { observations } = await loadFit(files, blocks);
  expect(observations.series.map(({ name }) => name)).toEqual(['cold.y', 'hot.y']);
  expect(residuals(observations, two, one, two)).toEqual([1, 2]);
  expect(residuals(observations, { ...two, key: 'hot' }, { ...one, key: 'Cold' })).toEqual([1, 2]);
  expect(residuals(observations, one)).toEqual([1, 1]);
  expect(residuals(observations, { ...one, key: 'cold' })).toMatch(/no table of outputs.*"hot"/);

  const own = (await loadFit(files, [{ ...blocks[0], outputs: { file: 'c.out' } }, blocks[1]])).observations;
  expect(planOutputs({}, { observations: own }).sources).toEqual([{}, { file: 'c.out', blockFile: 'c.out' }]);
  expect(residuals(own, two, { ...one, file: 'c.out' })).toEqual([1, 2]);
  expect(residuals(own, two)).toMatch(/no table of outputs in c.out/);
});

test('a straight line is recovered from its residuals, on any grid, scale and deviation', async () => {
  const grid = fc.uniqueArray(fc.integer({ min: 1, max: 999 }), { minLength: 1, maxLength: 8 });
  const block = fc.record({ scale: fc.constantFrom('linear', 'log'), sigma: fc.constantFrom(undefined, 0.3, '5%') });
  const line = (t) => 2 + 0.37 * t;
  const property = fc.asyncProperty(grid, grid, block, async (observed, inner, settings) => {
    const observations = await observe(`t,y\n${observed.map((t, i) => `${t / 8},${i + 1}`).join('\n')}`, {
      along: 't',
      ...settings,
    });
    const t = [0, ...inner.sort((a, b) => a - b).map((step) => step / 7), 200];
    const vector = residuals(observations, table({ t, y: t.map(line) }));
    const [{ x, model, band }] = fittedSeries(observations, vector, {
      low: vector.map(() => -0.1),
      high: vector.map(() => 0.3),
    });
    expect(model).toEqual(x.map((at) => expect.closeTo(line(at), 9)));
    expect(model.every((value, i) => band.low[i] < value && value < band.high[i])).toBe(true);
  });
  await fc.assert(property, { seed: 1, numRuns: 40 });
});
