// "Converged" means the best optimum: not a plateau, a misplaced feature, a false result or a lack of results.
import { describe, expect, test } from 'vitest';
import { Optimizer } from '../../../src/index.js';
import { against, DECAY, decay, decayParameters, fit, gaps, normals, reference } from './support.js';

const squares = (residuals) => residuals.reduce((sum, r) => sum + r * r, 0);
const decayResiduals = against(decay, DECAY);

/** Residuals at these inputs against the model's own outputs at `truth`, plus seeded errors. */
function observedAt(inputs, model, truth, sigma) {
  const errors = normals(inputs.length, 3);
  return (params) => inputs.map((x, i) => model(params, x) - model(truth, x) - sigma * errors[i]);
}

function expectAsGoodAsTruth(optimizer, residuals, truth) {
  expect(optimizer.converged).toBe(true);
  expect(squares(residuals(optimizer.best.params))).toBeLessThan(1.01 * squares(residuals(truth)));
}

describe('a fit goes on to the best optimum', () => {
  const inputs = Array.from({ length: 101 }, (_, i) => i);
  const [height, place] = [10, 100].map((max) => ({ min: 0, max }));

  test.each([8.5, 53.5])('of a step at %f', (edge) => {
    const truth = { a: 3, edge };
    const residuals = observedAt(inputs, (p, x) => (x > p.edge ? p.a : 0), truth, 0.2);
    expectAsGoodAsTruth(fit(residuals, { parameters: { a: height, edge: place }, budget: 120 }), residuals, truth);
  });

  test.each([7.3, 62.4, 93])('of a narrow peak at %f', (centre) => {
    const truth = { a: 4, centre };
    const residuals = observedAt(inputs, (p, x) => p.a * Math.exp(-((x - p.centre) ** 2)), truth, 0.1);
    expectAsGoodAsTruth(fit(residuals, { parameters: { a: height, centre: place }, budget: 120 }), residuals, truth);
  });

  test('of a small dip beside a large peak', () => {
    const truth = { a: 6, peak: 58, b: 2, dip: 12 };
    const model = (p, x) => p.a * Math.exp(-(((x - p.peak) / 5) ** 2)) - p.b * Math.exp(-(((x - p.dip) / 3) ** 2));
    const residuals = observedAt(inputs, model, truth, 0.2);
    const parameters = { a: height, peak: place, b: height, dip: place };
    expectAsGoodAsTruth(fit(residuals, { parameters }), residuals, truth);
  });
});

describe('a fit that starts at a rate too fast to have any effect', () => {
  const truth = { a: 3, k: 0.3, b: 0.5, fast: 5 };
  const residuals = against((p, t) => p.a * Math.exp(-p.k * t) + p.b * Math.exp(-p.fast * t), truth);
  const parameters = {
    a: { min: 0, max: 10 },
    k: { min: 0.1, max: 1 },
    b: { min: 0.3, max: 2 },
    fast: { min: 1e-5, max: 1e12, scale: 'log' },
  };
  const options = { parameters, start: [{ ...truth, fast: 1e11 }], budget: 400 };
  const inUnits = (unit) => (params) => residuals(params).map((r) => r / unit);

  test.each([1, 8])('leaves that plateau, though the residuals there look like noise, with %i pending', (width) => {
    const optimizer = fit(inUnits(0.05), { ...options, residuals: { standardized: true, ordered: false } }, width);
    expectAsGoodAsTruth(optimizer, residuals, truth);
  });

  test('takes the same first steps whatever the units of the residuals', () => {
    const settingsIn = (unit) => fit(inUnits(unit), { ...options, budget: 30 }).trials.map(({ params }) => params);
    expect(settingsIn(2 ** -60)).toEqual(settingsIn(1));
  });
});

test('rates far below their linear bounds converge at the optimum or not at all', () => {
  const truth = { k1: 1e-4, k2: 2e-4, k3: 0.7e-4, k4: 3e-4, k5: 1.4e-4 };
  const names = Object.keys(truth);
  const inputs = names.flatMap((name) => [1, 3, 6, 10, 15, 20].map((t) => [name, 1000 * t]));
  const residuals = observedAt(inputs, (p, [name, t]) => Math.exp(-p[name] * t), truth, 0.01);
  const parameters = Object.fromEntries(names.map((name) => [name, { min: 0, max: 1 }]));
  const { converged, best } = fit(residuals, { parameters, budget: 300 });
  expect(converged).toBe(best.value < squares(residuals(truth)));
});

test('a parameter that the model never reads costs few trials', () => {
  const optimizer = fit(decayResiduals, { parameters: { ...decayParameters, unused: { min: 0, max: 1 } } });
  expectAsGoodAsTruth(optimizer, decayResiduals, DECAY);
  expect(optimizer.trials.length).toBeLessThan(35);
});

test('a model that cannot match the data still converges', () => {
  const wavy = (params) => decayResiduals(params).map((r, i) => r + 0.2 * Math.sin(i / 4));
  const optimizer = fit(wavy, { parameters: decayParameters });
  expectAsGoodAsTruth(optimizer, wavy, DECAY);
  expect(optimizer.trials.length).toBeLessThan(50);
});

describe('residuals that are falsely small', () => {
  const cases = [1, 6, 9].flatMap((id) => [0, 0.002, 0.2].map((factor) => [id, factor]));

  test.each(cases)('in trial %i, by a factor of %f, are run again and flagged', (wrong, factor) => {
    const simulate = (params, id) =>
      decayResiduals(id === wrong ? DECAY : params).map((r) => (id === wrong ? factor * r : r));
    const optimizer = fit(simulate, { parameters: decayParameters });
    expect(optimizer.trials.filter(({ unrepeatable }) => unrepeatable).map(({ id }) => id)).toEqual([wrong]);
    expectAsGoodAsTruth(optimizer, decayResiduals, DECAY);
    expect(optimizer.noisy).toBe(false);
    const { value, standardError } = gaps(optimizer.estimates, reference(decayResiduals, DECAY));
    expect(Math.max(value, standardError)).toBeLessThan(0.1);
  });
});

test('a fit has not converged when only the first of many trials has ended', () => {
  const optimizer = new Optimizer({
    parameters: decayParameters,
    goal: 'fit',
    budget: 100,
    residuals: { standardized: true },
  });
  const [first] = Array.from({ length: 16 }, () => optimizer.ask());
  optimizer.tell(first.id, { residuals: normals(60, 1) });
  expect(optimizer.converged).toBe(false);
});

test('a fit that is saved and restored during its scans goes on exactly', () => {
  const residuals = against((p, t) => p.a * Math.exp(-((8 * (t - p.centre)) ** 2)), { a: 4, centre: 1.1 });
  const run = (between) => {
    let optimizer = new Optimizer({
      parameters: { a: { min: 0, max: 9 }, centre: { min: 0, max: 6 } },
      goal: 'fit',
      budget: 50,
    });
    for (let trial; (trial = optimizer.ask()); optimizer = between(optimizer))
      optimizer.tell(trial.id, { residuals: residuals(trial.params) });
    return optimizer.trials;
  };
  expect(run((optimizer) => Optimizer.fromJSON(JSON.stringify(optimizer)))).toEqual(run((optimizer) => optimizer));
});
