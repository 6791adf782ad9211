// What a plain fit says about its parameters, on simulators and data that are not ideal.
import { describe, expect, test } from 'vitest';
import { Random } from '../../../src/linalg/random.js';
import { exactDraws, jeffreys, worstEnd } from './exact-posterior.js';
import { against, DECAY, decay, decayParameters, fit, gaps, kinds, normals, reference, times } from './support.js';

const parameters = decayParameters;
const residuals = against(decay, DECAY);
const clean = reference(residuals, DECAY);
const twoDecimals = (value) => Number(value.toFixed(2));

/** The residuals of a simulator that differs from `decay`, against the same data. */
const through = (simulator) => (params) => {
  const exact = residuals(params);
  return times.map((t, i) => exact[i] - decay(params, t) + simulator(params, t));
};

/** Solves y' = -k y by Heun's method, with as few equal steps as keep the error near a thousandth. */
function adaptiveSolver({ a, k, c }, t) {
  const steps = Math.ceil(6 * k * t) + 1;
  const h = (k * t) / steps;
  return a * (1 - h + (h * h) / 2) ** steps + c;
}

describe('a rough simulator gets the errors of a smooth one', () => {
  test.each([
    ['outputs with two decimals', (params, t) => twoDecimals(decay(params, t))],
    ['six digits on a large offset', (params, t) => Number((1000 + decay(params, t)).toPrecision(6)) - 1000],
    [
      'inputs with two decimals',
      ({ a, k, c }, t) => decay({ a: twoDecimals(a), k: twoDecimals(k), c: twoDecimals(c) }, t),
    ],
  ])('%s', (_, simulator) => {
    const optimizer = fit(through(simulator), { parameters });
    const { value, standardError } = gaps(optimizer.estimates, clean);
    expect(optimizer.fit).toMatchObject({ converged: true, simulator: 'rough', warnings: [] });
    expect(value).toBeLessThan(0.7);
    expect(standardError).toBeLessThan(0.15);
  });

  test('a solver that adapts its steps', () => {
    const optimizer = fit(through(adaptiveSolver), { parameters });
    expect(kinds(optimizer)).toEqual([]);
    expect(gaps(optimizer.estimates, clean).standardError).toBeLessThan(0.15);
  });

  test("noise as large as the data's, which is kept out of their estimated deviation", () => {
    const random = new Random(3);
    const optimizer = fit((params) => residuals(params).map((r) => r + 0.05 * random.normal()), {
      parameters,
      budget: 300,
    });
    expect(optimizer.fit).toMatchObject({ converged: true, simulator: 'noisy' });
    expect(gaps(optimizer.estimates, clean).standardError).toBeLessThan(0.25);
  });
});

describe('a parameter gets its own true statement', () => {
  test('one that the model never reads has no effect, and leaves the others as they were', () => {
    const optimizer = fit(residuals, { parameters: { ...parameters, unused: { min: 0, max: 1 } } });
    expect(optimizer.estimates.unused).toMatchObject({ open: 'both', note: expect.stringContaining('no effect') });
    expect(optimizer.fit.correlations.matrix[3]).toEqual([0, 0, 0, 1]);
    expect(gaps(optimizer.estimates, clean).standardError).toBeLessThan(0.02);
  });

  test('an unused log parameter keeps to its normal prior', () => {
    const unused = { min: 1e-5, max: 1, scale: 'log', prior: { mean: 1e-4, sigma: 2.3e-4 } };
    const { estimates } = fit(residuals, { parameters: { ...parameters, unused } });
    const draws = exactDraws((params) => -(((params.unused - 1e-4) / 2.3e-4) ** 2) / 2, { unused });
    expect(worstEnd(estimates, draws, { unused })).toBeLessThan(0.05);
  });

  test('one that the data limit on one side only is open on the other, within its bounds', () => {
    const errors = normals(10, 1);
    const rate = ({ V, K }, i) => (V * (i + 1)) / 2 / (K + (i + 1) / 2);
    const saturation = (params) => errors.map((error, i) => rate(params, i) - rate({ V: 10, K: 60 }, i) - 0.04 * error);
    const range = { min: 0.1, max: 1000, scale: 'log' };
    const optimizer = fit(saturation, { parameters: { V: range, K: range } });
    const draws = exactDraws((params) => jeffreys(saturation(params)), { V: range, K: range });
    expect(optimizer.estimates.K).toMatchObject({ open: 'high', note: expect.stringContaining('no upper limit') });
    expect(optimizer.estimates.V.note).toContain('only the bounds of K');
    expect(worstEnd(optimizer.estimates, draws, { V: range, K: range })).toBeLessThan(0.1);
    expect(kinds(optimizer)).not.toContain('second-basin');
  });

  test('a whole number that only one value fits is that value, and the others have their errors at it', () => {
    const pulse = against(({ a, n }, t) => a * t ** n * Math.exp(-t), { a: 1, n: 4 });
    const { estimates } = fit(pulse, { parameters: { a: { min: 0, max: 5 }, n: { min: 1, max: 8, type: 'integer' } } });
    expect(estimates.n).toMatchObject({ value: 4, low: 4, high: 4, standardError: 0 });
    expect(
      gaps(
        estimates,
        reference(({ a }) => pulse({ a, n: 4 }), { a: 1 }),
      ).standardError,
    ).toBeLessThan(0.03);
  });

  test('a choice names the others that fit as well', () => {
    const forms = {
      plain: decay,
      doubled: (p, t) => decay({ ...p, k: 2 * p.k }, t),
      slow: ({ a, k, c }, t) => a / (1 + k * t) + c,
    };
    const optimizer = fit(
      through((params, t) => forms[params.form](params, t)),
      { parameters: { ...parameters, form: { choices: Object.keys(forms) } } },
    );
    const { value, alternatives } = optimizer.fit.choices.form;
    expect([value, ...alternatives].sort()).toEqual(['doubled', 'plain']);
    expect(kinds(optimizer)).toContain('second-basin');
  });
});

test('a distant sentinel does not spoil a prediction', () => {
  const simulate = (params) => ({
    residuals: residuals(params),
    plain: 1 / params.k,
    coded: params.k > 0.95 ? 1e30 : 1 / params.k,
  });
  const { predictions, trials } = fit(simulate, { parameters });
  expect(trials.some(({ metrics }) => metrics.coded === 1e30)).toBe(true);
  for (const end of ['low', 'high']) expect(predictions.coded[end]).toBeCloseTo(predictions.plain[end], 2);
});

test('a rough fit that is offered a new choice tries it before it says converged', () => {
  const forms = { plain: decay, slow: ({ a, k, c }, t) => a / (1 + k * t) + c };
  const rounded = through((params, t) => twoDecimals(forms[params.form](params, t)));
  const optimizer = fit(rounded, { parameters: { ...parameters, form: { choices: ['slow'] } }, budget: 400 });
  optimizer.update({ parameters: { ...parameters, form: { choices: ['slow', 'plain'] } } });
  expect(fit(rounded, optimizer).fit.choices.form).toMatchObject({ value: 'plain', alternatives: [] });
});

describe('the warnings are true', () => {
  test('a threshold is not said to have no effect, though its slope is 0', () => {
    const step = against(({ a, edge }, t) => (t > edge ? a : 0), { a: 3, edge: 3.25 });
    const optimizer = fit(step, { parameters: { a: { min: 0, max: 10 }, edge: { min: 0, max: 6 } } });
    expect(kinds(optimizer)).not.toContain('unidentifiable');
    expect([optimizer.estimates.edge.low > 3.1, optimizer.estimates.edge.high < 3.4]).toEqual([true, true]);
  });

  test('very wide bounds do not pass for exact data', () => {
    const bent = (params) => times.map((t) => params.a + params.b * t - 1e-3 * t * t);
    const wide = { min: -1e5, max: 1e5 };
    expect(kinds(fit(bent, { parameters: { a: wide, b: wide } }))).toEqual(['autocorrelation']);
  });

  test.each([
    [2, {}],
    [3, {}],
    [3, { standardized: true }],
  ])('%i observations are too few for three parameters, with %o', (count, weighting) => {
    const few = (params) =>
      residuals(params)
        .filter((_, i) => i % 10 === 0)
        .slice(0, count)
        .map((r) => r / 0.05);
    const optimizer = fit(few, { parameters, residuals: weighting });
    expect([kinds(optimizer), optimizer.fit.simulator]).toEqual([['too-few-data'], 'smooth']);
    expect(optimizer.draws(1) === null).toBe(!weighting.standardized);
  });

  test('a straight line has none, on Unix times or through exact data', () => {
    const dated = against(({ a, b }, t) => a + b * (1.7e9 + 5e4 * t), { a: -17000, b: 1e-5 });
    const exact = against(({ a, b }, t) => a + b * t, { a: 1, b: 2 }, 0);
    const onDates = fit(dated, { parameters: { a: { min: -1e5, max: 1e5 }, b: { min: -1e-4, max: 1e-4 } } });
    expect(kinds(onDates)).toEqual([]);
    const centred = reference(({ a, b }) => dated({ a: a - (b / 5e4) * 1.7e9, b: b / 5e4 }), { a: 0, b: 0.5 });
    expect((5e4 * onDates.estimates.b.standardError) / centred.estimates.b.standardError).toBeCloseTo(1, 1);
    expect(kinds(fit(exact, { parameters: { a: { min: -10, max: 10 }, b: { min: -10, max: 10 } } }))).toEqual([]);
  });

  test('a fit that is cut short while it tests its intervals does not say converged', () => {
    const { length } = fit(residuals, { parameters }).trials;
    const { converged, warnings, posterior } = fit(residuals, { parameters, budget: length - 1 }).fit;
    expect([converged, warnings.map(({ kind }) => kind)]).toEqual([false, ['unconverged']]);
    expect(posterior.message).toContain('not been tested');
  });

  test('a declared size of noise, and the covariance, are used', () => {
    const lastOf = (options) => fit(residuals, { parameters, ...options }).trials.at(-1).params;
    expect(lastOf({ strategy: { name: 'adaptive', covariance: 'sqexp' } })).not.toEqual(lastOf({}));
    const errorWith = (noise) => fit(residuals, { parameters, noise, budget: 40 }).estimates.a;
    const [small, large] = [1e-6, 1].map(errorWith).map(({ low, high }) => high - low);
    expect(large).toBeGreaterThan(1.5 * small);
  });
});
