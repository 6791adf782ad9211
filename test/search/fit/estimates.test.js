import { describe, expect, test } from 'vitest';
import { optimize, Optimizer } from '../../../src/index.js';
import { studentQuantile } from '../../../src/search/inference/student.js';
import { parseSearchOptions } from '../../../src/search/validation/parse.js';
import { Search } from '../../../src/search/search.js';
import { against, DECAY, decay, decayParameters, fit, gaps, kinds, normals, reference, times } from './support.js';

const parameters = decayParameters;
const residuals = against(decay, DECAY);

function expectAgreement(optimizer, right, slack = 1) {
  const { value, standardError } = gaps(optimizer.estimates, right);
  expect(optimizer.converged).toBe(true);
  expect(value).toBeLessThan(0.1 * slack);
  expect(standardError).toBeLessThan(0.05 * slack);
}

describe('estimates', () => {
  test('agree with least squares, in the units of a log parameter too', () => {
    const optimizer = fit(residuals, { parameters });
    const right = reference(residuals, DECAY);
    expectAgreement(optimizer, right);
    expect(optimizer.trials.length).toBeLessThan(35);
    expect(optimizer.best.value).toBeCloseTo(right.squares, 4);
    const { estimates, correlations, quantile, degreesOfFreedom, warnings, series } = optimizer.fit;
    expect({ degreesOfFreedom, warnings }).toEqual({ degreesOfFreedom: 57, warnings: [] });
    expect(quantile).toBeCloseTo(2.0025, 4);
    expect(series[0].deviation).toBeCloseTo(Math.sqrt(right.squares / 57), 4);
    expect(estimates.a.high - estimates.a.value).toBeCloseTo(quantile * estimates.a.standardError, 12);
    expect(estimates.k.high * estimates.k.low).toBeCloseTo(estimates.k.value ** 2, 12);
    const { k, c } = right.estimates;
    expect(correlations.matrix[1][2]).toBeCloseTo(right.covariance.get(1, 2) / k.standardError / c.standardError, 1);
  });

  test('are null until every parameter has been varied, and flagged until the search has converged', () => {
    const early = fit(residuals, { parameters, budget: 3 });
    expect([early.estimates, early.converged]).toEqual([null, false]);
    early.budget = 5;
    expect(kinds(fit(residuals, early))).toContain('unconverged');
    expect(new Optimizer({ parameters, goal: 'minimize', budget: 5 }).estimates).toBeNull();
  });

  test('take standardised residuals at their word', () => {
    const standardised = (params) => residuals(params).map((r) => r / 0.1);
    expectAgreement(
      fit(standardised, { parameters, residuals: { standardized: true } }),
      reference(standardised, DECAY, 1),
    );
  });

  test('do not depend on the units of a series whose deviation is estimated', () => {
    const other = against(({ a, c }, t) => a * Math.sin(t) + c * t, DECAY, 0.3, 2);
    const series = ['first', 'second'].map((name) => ({ name, count: times.length }));
    const [plain, scaled] = [1, 1e6].map((unit) =>
      fit((p) => [...residuals(p), ...other(p).map((r) => r * unit)], { parameters, residuals: { series } }),
    );
    expectAgreement(scaled, { estimates: plain.estimates });
    const [first, second] = plain.fit.series.map(({ deviation }) => deviation);
    const weighted = (p) => [...residuals(p).map((r) => r / first), ...other(p).map((r) => r / second)];
    expectAgreement(plain, reference(weighted, DECAY, 1));
  });

  test('ignore outliers under the robust loss', () => {
    const spoilt = (params) => residuals(params).map((r, i) => (i % 15 === 3 ? r - 5 : r));
    const right = reference(residuals, DECAY);
    expect(gaps(fit(spoilt, { parameters }).estimates, right).value).toBeGreaterThan(5);
    const robust = gaps(fit(spoilt, { parameters, residuals: { robust: true } }).estimates, right);
    expect(robust.value).toBeLessThan(1);
    expect(robust.standardError).toBeLessThan(0.5);
  });

  test('weigh a prior like one more observation', () => {
    const standardised = (params) => residuals(params).map((r) => r / 0.05);
    const k = { ...parameters.k, prior: { mean: 0.9, sigma: 0.01 } };
    const optimizer = fit(standardised, { parameters: { ...parameters, k }, residuals: { standardized: true } });
    expectAgreement(
      optimizer,
      reference((p) => [...standardised(p), (p.k - 0.9) / 0.01], DECAY, 1),
    );
  });

  test('survive outputs that are printed to five digits', () => {
    const printed = against((params, t) => Number(decay(params, t).toPrecision(5)), DECAY);
    expectAgreement(fit(printed, { parameters }), reference(residuals, DECAY), 1.5);
  });

  test('the band is the root of the diagonal of J C Jᵀ', () => {
    const search = new Search(parseSearchOptions({ parameters, goal: 'fit', budget: 100 }));
    while (!search.converged) {
      const { id, params } = search.ask();
      search.tell(id, { residuals: residuals(params) });
    }
    const { jacobian, covariance } = reference(residuals, DECAY);
    const right = jacobian.transpose().mmul(covariance).mmul(jacobian).diagonal();
    const [{ low, high }, { quantile }] = [search.fitBand(), search.fitReport()];
    for (const [i, variance] of right.entries())
      expect((high[i] - low[i]) / (2 * quantile * Math.sqrt(variance))).toBeCloseTo(1, 1);
  });

  test('optimize stops at convergence and returns them', async () => {
    const { estimates, trials } = await optimize((p) => ({ residuals: Float64Array.from(residuals(p)) }), {
      parameters,
      goal: 'fit',
      budget: 200,
    });
    expect(gaps(estimates, reference(residuals, DECAY)).value).toBeLessThan(0.1);
    expect(trials.length).toBeLessThan(35);
  });

  test.each([
    [1, 12.7062],
    [2, 4.3027],
    [5, 2.5706],
    [30, 2.0423],
    [1000, 1.9623],
    [5000, 1.9604],
  ])("Student's t with %i degrees of freedom", (freedom, quantile) =>
    expect(studentQuantile(freedom)).toBeCloseTo(quantile, 4),
  );
});

describe('a warning', () => {
  const only = (optimizer, kind) => optimizer.fit.warnings.filter((warning) => warning.kind === kind);

  test('names a parameter at its bound', () => {
    const optimizer = fit(residuals, { parameters: { ...parameters, a: { min: 0, max: 2.9 } } });
    expect(optimizer.best.params.a).toBeCloseTo(2.9, 4);
    expect(only(optimizer, 'bound')).toMatchObject([{ parameters: ['a'], message: expect.stringContaining('upper') }]);
  });

  test('names the parameters that the data cannot tell apart, and one that has no effect', () => {
    const range = { min: 0.5, max: 4 };
    const optimizer = fit((p) => residuals({ ...p, a: p.u * p.v }), {
      parameters: { u: range, v: range, k: parameters.k, c: parameters.c, unused: range },
    });
    expect(optimizer.converged).toBe(true);
    expect(
      only(optimizer, 'unidentifiable')
        .flatMap(({ parameters }) => parameters)
        .sort(),
    ).toEqual(['u', 'unused', 'v']);
    expect(
      only(optimizer, 'unidentifiable')
        .map(({ message }) => message)
        .sort(),
    ).toEqual([expect.stringContaining('cannot tell u and v apart'), expect.stringContaining('unused has no effect')]);
    const { k, c } = reference(residuals, DECAY).estimates;
    expect(gaps(optimizer.estimates, { estimates: { k, c } }).standardError).toBeLessThan(0.1);
    expect(
      Object.values(optimizer.estimates)
        .flatMap(({ standardError, low, high }) => [standardError, low, high])
        .every(Number.isFinite),
    ).toBe(true);
  });

  test('tells of residuals that follow each other, unless they have no order', () => {
    const wavy = (params) => residuals(params).map((r, i) => r + 0.15 * Math.sin(4 * times[i]));
    expect(kinds(fit(wavy, { parameters }))).toEqual(['autocorrelation']);
    expect(kinds(fit(wavy, { parameters, residuals: { ordered: false } }))).toEqual([]);
  });

  test('tells of a fit far worse than the given deviations', () => {
    const optimizer = fit((p) => residuals(p).map((r) => r / 0.005), { parameters, residuals: { standardized: true } });
    expect(kinds(optimizer)).toEqual(['misfit']);
  });

  test('tells of a second basin that fits as well', () => {
    const mirrored = against(({ a, c }, t) => a * a * Math.exp(-t) + c, { a: 1.5, c: 0.3 });
    const optimizer = fit(mirrored, { parameters: { a: { min: -2, max: 3 }, c: parameters.c }, budget: 60 });
    for (let trial; (trial = optimizer.ask());) optimizer.tell(trial.id, { residuals: mirrored(trial.params) });
    expect(only(optimizer, 'second-basin')).toMatchObject([{ parameters: ['a'] }]);
  });
});

test.each([
  [3, 'must be { residuals'],
  [{ residuals: 'many' }, 'must be a list'],
  [{ residuals: [] }, 'empty'],
  [{ residuals: [1, NaN, 3] }, 'residual 2 of 3 is NaN'],
  [{ residuals: [1, 2] }, '2 residuals where 3 were expected'],
  [{ residuals: [1e200, 0, 0] }, 'overflow'],
  [{ residuals: new Float64Array(200_001) }, 'at most 200000'],
])('unusable result %# fails its trial, with the cause', (result, reason) => {
  const optimizer = new Optimizer({ parameters, goal: 'fit', budget: 5 });
  optimizer.tell(optimizer.ask().id, { residuals: normals(3, 1) });
  optimizer.tell(optimizer.ask().id, result);
  expect(optimizer.trials[1]).toMatchObject({ status: 'failed', reason: expect.stringContaining(reason) });
});
