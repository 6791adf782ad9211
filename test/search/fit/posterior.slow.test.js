// `posterior: true`, held against the exact model on a fine grid.
import { describe, expect, test } from 'vitest';
import { Random } from '../../../src/linalg/random.js';
import { Optimizer } from '../../../src/search/optimizer/optimizer.js';
import { exactDraws, intervalOf, jeffreys, sumOfSquares, worstEnd } from './exact-posterior.js';
import { fit, kinds, normals } from './support.js';

// Twelve points on the first part of a rise leave a curved, lopsided posterior.
const TRUTH = { top: 20, rate: 0.3 };
const parameters = { top: { min: 5, max: 80 }, rate: { min: 0.02, max: 2, scale: 'log' } };
const errors = normals(12, 4);
const rise = ({ top, rate }, i) => top * (1 - Math.exp((-rate * (i + 1)) / 3));
const residuals = (params) => errors.map((error, i) => rise(params, i) - rise(TRUTH, i) - error);
const known = (params) => -sumOfSquares(residuals(params)) / 2;
const standardized = { residuals: { standardized: true } };

function expectPosterior(optimizer, logDensity, allowed = 0.08) {
  expect(optimizer.fit).toMatchObject({ converged: true, posterior: { known: true } });
  expect(worstEnd(optimizer.estimates, exactDraws(logDensity, parameters), parameters)).toBeLessThan(allowed);
}
const posterior = (simulate, options, width) =>
  fit(simulate, { parameters, posterior: true, budget: 400, ...options }, width);

describe('the posterior is right', () => {
  test('with sixteen trials pending, and so are the predictions', () => {
    const slope = ({ top, rate }) => top * rate;
    const optimizer = posterior(
      (params) => ({ residuals: residuals(params), slope: slope(params), fixed: 7 }),
      standardized,
      16,
    );
    expectPosterior(optimizer, known);
    const right = intervalOf(exactDraws(known, parameters).map(slope));
    for (const end of ['low', 'high'])
      expect(Math.abs(optimizer.predictions.slope[end] - right[end])).toBeLessThan(0.08 * (right.high - right.low));
    expect(optimizer.predictions.fixed).toEqual({ value: 7, low: 7, high: 7 });
    expect(optimizer.fit.posterior.error).toBeLessThan(0.1);
  });

  test('with a deviation estimated for each of two series, and a prior', () => {
    const series = ['early', 'late'].map((name) => ({ name, count: 6 }));
    const top = { ...parameters.top, prior: { mean: 22, sigma: 6 } };
    const optimizer = posterior(residuals, { parameters: { ...parameters, top }, residuals: { series } });
    expectPosterior(optimizer, (params) => {
      const all = residuals(params);
      return jeffreys(all.slice(0, 6)) + jeffreys(all.slice(6)) - ((params.top - 22) / 6) ** 2 / 2;
    });
  });

  test('under the robust loss', () => {
    const spoilt = (params) => residuals(params).map((r, i) => (i === 5 ? r + 15 : r));
    const cauchy = (params) => spoilt(params).reduce((sum, r) => sum - (2 / 0.629) * Math.log1p((r * r) / 4), 0);
    expectPosterior(posterior(spoilt, { residuals: { standardized: true, robust: true } }), cauchy);
  });

  test.each([
    ['a constraint between parameters', { constraints: ['top + 10*rate <= 26'] }, (params) => residuals(params)],
    [
      'a limit on a metric',
      { constraints: ['size <= 26'] },
      (p) => ({ residuals: residuals(p), size: p.top + 10 * p.rate }),
    ],
    ['a region where runs fail', {}, (params) => (params.top + 10 * params.rate > 26 ? null : residuals(params))],
  ])('within %s', (_, options, simulate) => {
    const inside = (params) => (params.top + 10 * params.rate > 26 ? -Infinity : known(params));
    expectPosterior(posterior(simulate, { ...standardized, ...options }), inside, 0.12);
  });

  test('when runs fail at random, and the rest are noisy', () => {
    const random = new Random(2);
    const flaky = (params) =>
      random.uniform() < 0.15 ? null : residuals(params).map((r) => r + 0.1 * random.normal());
    expectPosterior(posterior(flaky, standardized), known, 0.12);
  });

  test('for a whole number, whose values it weighs', () => {
    const whole = { ...parameters, top: { min: 5, max: 80, type: 'integer' } };
    const optimizer = posterior(residuals, { ...standardized, parameters: whole });
    expectPosterior(optimizer, (params) => known({ ...params, top: Math.round(params.top) }), 0.1);
    expect(optimizer.draws(200).every(({ top }) => Number.isInteger(top))).toBe(true);
  });

  test('in two separate modes, which it finds and weighs', () => {
    const mirrored = ({ root }) => residuals({ top: root > 0 ? root ** 2 : (2 * root) ** 2, rate: 0.3 });
    const optimizer = posterior(mirrored, { ...standardized, parameters: { root: { min: -5, max: 9 } } });
    // The negative mode is as high, and half as wide.
    expect(optimizer.draws(2000).filter(({ root }) => root < 0).length / 2000).toBeCloseTo(1 / 3, 1);
    expect(kinds(optimizer)).toEqual(['second-basin']);
  });
});

test('a mode in which a start point lies is weighed too', () => {
  const noise = normals(30, 3);
  const wave = ({ w, a }) =>
    noise.map((error, i) => a * Math.sin((Math.abs(w) * i) / 3) - Math.sin((5 * i) / 3) - 0.1 * error);
  const start = [5.05, -4.9].map((w) => ({ w, a: 1 }));
  const { estimates } = posterior(wave, { parameters: { w: { min: -8, max: 8 }, a: { min: 0, max: 2 } }, start });
  expect([estimates.w.low, estimates.w.high]).toEqual([expect.closeTo(-5, 1), expect.closeTo(5, 1)]);
});

test('a posterior that the budget cuts short is not called known', () => {
  const { length } = fit(residuals, { parameters }).trials;
  const optimizer = posterior(residuals, { budget: length });
  expect(optimizer.fit).toMatchObject({ converged: false, posterior: { known: false } });
  expect(kinds(optimizer)).toContain('unconverged');
});

test('a search that is saved at every step of its posterior goes on exactly', () => {
  const options = { parameters, goal: 'fit', posterior: true, budget: 40 };
  const straight = fit(residuals, options);
  let restored = new Optimizer(options);
  while (restored.trials.length < straight.trials.length) {
    const { id, params } = restored.ask();
    restored.tell(id, { residuals: residuals(params) });
    restored = Optimizer.fromJSON(JSON.stringify(restored));
  }
  expect(restored.trials).toEqual(straight.trials);
  expect(restored.fit).toEqual(straight.fit);
});
