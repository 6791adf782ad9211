// How a fit's posterior is reached through `Optimizer` and `optimize`.
import { expect, test } from 'vitest';
import { optimize } from '../../../src/search/optimizer/optimize.js';
import { Optimizer } from '../../../src/search/optimizer/optimizer.js';
import { OBSERVED, TIMES } from '../../support/fit-project.js';
import { against, decay, fit } from './support.js';

const parameters = { a: { min: 0, max: 5 }, b: { min: -2, max: 2 }, mesh: { value: 'fine' } };
const residualsAt = against(({ a, b }, t) => a + b * t, { a: 1, b: 0.5 });
const simulate = (params) => ({ residuals: residualsAt(params), atTen: params.a + 10 * params.b });
const copyOf = (optimizer) => Optimizer.fromJSON(JSON.stringify(optimizer));

test('draws are whole settings that repeat, cost no trial, and belong to the caller', () => {
  const optimizer = fit(simulate, { parameters });
  const saved = JSON.stringify(optimizer);
  const expected = { draws: copyOf(optimizer).draws(50), fit: copyOf(optimizer).fit };
  expect(expected.draws).toHaveLength(50);
  expect(expected.draws[0]).toEqual({ a: expect.closeTo(1, 0), b: expect.closeTo(0.5, 1), mesh: 'fine' });
  optimizer.draws(50)[0].a = NaN;
  optimizer.estimates.a.low = NaN;
  expect({ draws: optimizer.draws(50), fit: optimizer.fit }).toEqual(expected);
  expect(JSON.stringify(optimizer)).toBe(saved);
});

test('there are no draws before the estimates, for a bad count, or for another goal', () => {
  const optimizer = new Optimizer({ parameters, goal: 'fit', budget: 9 });
  expect([optimizer.draws(1), optimizer.predictions]).toEqual([null, null]);
  for (const count of [0, 1.5, '5', NaN, undefined, 1e9])
    expect(() => optimizer.draws(count)).toThrow('the count must be a whole number from 1 to 100000');
  expect(() => new Optimizer({ parameters, goal: 'minimize', budget: 9 }).draws(1)).toThrow('only a fit has');
});

test.each([{ budget: 300 }, { posterior: true }, { budget: 300, posterior: false, parameters }])(
  'an update of %j keeps the memory of the strategy',
  (changes) => {
    const optimizer = fit(simulate, { parameters });
    const { trials, memory, steering } = optimizer.toJSON();
    expect(optimizer.update(changes).toJSON()).toMatchObject({ options: changes, trials, memory, steering });
  },
);

test('optimize stops once the posterior is known, and predicts what the draws imply', async () => {
  const options = { parameters, goal: 'fit', budget: 300, posterior: true, concurrency: 4 };
  const { trials, predictions, optimizer } = await optimize(simulate, options);
  expect(optimizer.fit).toMatchObject({ converged: true, posterior: { known: true }, predictions });
  expect(trials.length).toBeLessThan(options.budget);
  const implied = Float64Array.from(optimizer.draws(4000), (params) => simulate(params).atTen).sort();
  const { low, high } = predictions.atTen;
  expect(Math.abs(implied[100] - low) + Math.abs(implied[3900] - high)).toBeLessThan(0.1 * (high - low));
});

test('a finished fit goes on to its posterior with every trial that it has', () => {
  // So few observations leave a posterior that the trials of a plain fit do not cover.
  const curved = (params) => OBSERVED.map((seen, index) => decay(params, TIMES[index]) - seen);
  const optimizer = fit(curved, {
    parameters: { a: { min: 0, max: 2 }, k: { min: 0.05, max: 2 }, c: { min: -1, max: 1 } },
  });
  const { trials } = optimizer;
  expect([optimizer.converged, optimizer.update({ posterior: true }).converged]).toEqual([true, false]);
  expect(fit(curved, optimizer).fit.posterior.known).toBe(true);
  expect(optimizer.trials.slice(0, trials.length)).toEqual(trials);
  expect(optimizer.update({ posterior: false }).converged).toBe(true);
});
