import { afterEach, expect, test, vi } from 'vitest';
import { FactorisationError } from '../../src/linalg/factorisation-error.js';
import { Search } from '../../src/search/search.js';
import { ScalarSchedule } from '../../src/search/strategies/scalar/schedule.js';
import { parseSearchOptions } from '../../src/search/validation/parse.js';
import { against, decay, DECAY, decayParameters, fit, times } from './fit/support.js';
import { drive, q, square } from './helpers.js';

afterEach(() => vi.restoreAllMocks());

/** A search, and the purpose or else the kind of each proposal that its strategy has made. */
function watched(options) {
  const search = new Search(parseSearchOptions({ parameters: square, goal: 'minimize', budget: 40, ...options }));
  const { results } = vi.spyOn(search.strategy, 'propose').mock;
  return { search, said: () => results.map(({ value }) => value.purpose ?? value.kind) };
}

const residuals = against(decay, DECAY);

test.each([
  ['ScalarStrategy', { start: [{ x: 0.9, y: 0.9 }] }, q, ['start', 'design', 'global', 'local', 'replicate']],
  [
    'FitStrategy',
    { goal: 'fit', parameters: decayParameters },
    (params) => ({ residuals: residuals(params) }),
    ['design', 'slope', 'local', 'posterior', 'global'],
  ],
  [
    'ParetoStrategy',
    { goal: { a: 'minimize', b: 'maximize' }, constraints: ['gap <= 0.05'], budget: 20 },
    ({ x, y }) => ({ a: x, b: x * y, gap: 2 - x - y }),
    ['design', 'feasibility', 'global'],
  ],
  ['ClassicStrategy', { strategy: 'classic', start: [{ x: 0.9, y: 0.9 }] }, q, ['start', 'design', 'global']],
  ['RandomStrategy', { strategy: 'random' }, q, ['random']],
])('%s says what each point is for', (name, options, objective, purposes) => {
  const { search, said } = watched(options);
  drive(search, objective);
  expect(search.strategy.constructor.name).toBe(name);
  expect([...new Set(said())]).toEqual(purposes);
});

test('a result that is too good to be true brings a rerun of its setting', () => {
  const { search, said } = watched();
  drive(search, (params) => (search.trials.length === 18 ? -5 : q(params)));
  expect(search.trials[said().indexOf('rerun')].params).toEqual(search.trials[17].params);
});

test('the classic strategy waits for the rest of its batch', () => {
  const { search, said } = watched({ strategy: 'classic' });
  while (search.ask());
  expect(said().at(-1)).toBe('wait');
});

test.each(['adaptive', 'classic', 'random'])('%s is done once every setting has run', (strategy) => {
  const { search, said } = watched({ strategy, parameters: { x: { min: 1, max: 7, type: 'integer' } } });
  drive(search, ({ x }) => x);
  expect(said().slice(7)).toEqual(['done']);
});

test('the search goes on after a failed factorisation, but hides no other RangeError', () => {
  const search = drive(watched().search, q, 15);
  const nextStep = vi.spyOn(ScalarSchedule.prototype, 'nextStep');
  nextStep.mockImplementationOnce(() => new Array(-1));
  expect(() => search.ask()).toThrow('Invalid array length');
  expect(search.memory().state.basins).toHaveLength(1);
  nextStep.mockImplementationOnce(() => {
    throw new FactorisationError('overflow');
  });
  expect(search.ask().id).toBe(16);
  expect(search.memory().state).toMatchObject({ weights: null, basins: [] });
});

test('a poor fit of one parameter converges, though its rivals soon have no room to start far apart', () => {
  const simulate = ({ a }) => times.map((t) => a - Math.sin(t));
  const optimizer = fit(simulate, { parameters: { a: { min: -0.5, max: 0.5 } } });
  expect(optimizer.converged).toBe(true);
  expect(optimizer.toJSON().memory.state.fit.confirmations).toBeGreaterThanOrEqual(12);
});
