import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { Random } from '../../src/linalg/random.js';
import { ConditionedProcess, GaussianProcess } from '../../src/models/gaussian-process.js';
import { centralDifferences, expectClose, expectFinite, normalRows } from '../linalg/numeric.js';

const random = new Random(1);
const x = normalRows(random, 60, 2);
const t = x.map(([first]) => Math.sin(2 * first) + 0.1 * random.normal());
const query = normalRows(random, 5, 2);
const overlapping = {
  mean: [1, 4],
  variance: [1, 2],
  index: [
    [1, 0],
    [1, 1],
    [0, 1],
    [0, 1],
    [0, 0],
  ],
};
const model = (options) => new GaussianProcess({ inputs: 2, ...options });
const throughText = (value) => JSON.parse(JSON.stringify(value));

describe.each(['sqexp', 'ratquad', 'matern52'])('%s', (covariance) => {
  test('a fit finds the noise and the input that does not matter', () => {
    const gp = model({ covariance });
    const result = gp.fit(x, t);
    expect(result).toMatchObject({ converged: true, jitter: 0, error: gp.error(x, t) });
    expectClose(Math.sqrt(gp.noise), 0.1, 0.03);
    expect(gp.weights[2] - gp.weights[3]).toBeGreaterThan(4);
    expectClose(
      gp.gradient(x, t),
      gp.weights.map(() => 0),
      1e-3,
    );
  });

  test.each([
    ['one point twice with two values', [x[0], x[0], x[1]], [1, 2, 3]],
    ['50 points within 1e-10', x.slice(0, 50).map((row) => row.map((value) => 0.5 + 1e-11 * value)), t.slice(0, 50)],
    ['a constant', x, t.map(() => 7)],
    ['all zeros', x, t.map(() => 0)],
    ['one point', [x[0]], [1]],
    ['huge targets', x, t.map((value) => 1e30 * value)],
    ['huge inputs', x.map((row) => row.map((value) => 1e200 * value)), t],
  ])('%s gives finite results', (_, points, targets) => {
    const gp = model({ covariance });
    const { error, jitter } = gp.fit(points, targets, { maxEvaluations: 60 });
    const given = gp.condition(points, targets);
    const { mean, variance } = given.predict([...query, points[0]]);
    expectFinite(error, jitter, gp.weights, gp.gradient(points, targets), mean, variance);
    expectFinite(Object.values(given.predictGradient(query)), Object.values(given.leaveOneOut()));
    expect(Math.min(...variance)).toBeGreaterThanOrEqual(0);
  });
});

test.each([
  [1e4, 1e-3, 1e9],
  [1e-6, 50, 1],
])('a first fit does as well with inputs times %d and %d and targets times %d', (first, second, size) => {
  const points = x.map((row) => [first * row[0], second * row[1]]);
  const { error } = model().fit(
    points,
    t.map((target) => size * target),
  );
  expectClose(error - t.length * Math.log(size), model().fit(x, t).error, 1e-3);
});

test('one length for all equals equal lengths for each', () => {
  const shared = model({ isotropic: true, weights: [-1, -2, 0.5, 0.3] });
  expect(shared.error(x, t)).toBe(model({ weights: [-1, -2, 0.5, 0.5, 0.3] }).error(x, t));
});

test('a near-singular covariance reports its jitter, and still interpolates', () => {
  const gp = model({ weights: [0, -50, -6, -6, 25] });
  const plane = x.map(([first, second]) => first - second);
  const given = gp.condition(x, plane);
  expect(given.jitter).toBeGreaterThan(0);
  expect(gp.fit(x, plane, { maxEvaluations: 1 })).toMatchObject({ jitter: given.jitter, converged: false });
  expectClose(given.predict(x).mean, plane, 1e-4);
});

test('a fit keeps to its bounds', () => {
  const gp = model();
  gp.fit(x, t, { lower: [-3, -1, -3, -3, -Infinity], upper: [-3, 5, 5, 5, Infinity] });
  expect(gp.weights).toEqual([-3, -1, expect.any(Number), -3, expect.any(Number)]);
});

test('covariance matrices take two sets of points', () => {
  const gp = model({ covariance: 'matern52' });
  const whole = gp.covarianceMatrix([...query, ...x]);
  expect(gp.covarianceMatrix(query, x)).toEqual(whole.slice(0, 5).map((row) => row.slice(5)));
  expect(gp.targetCovariance([x[0]])).toEqual([[whole[0][0] + gp.noise]]);
});

test('gradients of predictions, added points and an empty process', () => {
  const given = model().condition(x.slice(1), t.slice(1)).withPoint(x[0], t[0]);
  expect(given.count).toBe(60);
  expectClose(Object.values(given.predict(query)), Object.values(model().condition(x, t).predict(query)), 1e-12);
  for (const quantity of ['mean', 'variance']) {
    const numeric = query.map((row) => centralDifferences((moved) => given.predict([moved])[quantity], row));
    expectClose(given.predictGradient(query)[quantity], numeric, 1e-8);
  }
  expect(
    model()
      .condition([], [])
      .predict([[0, 0]]),
  ).toEqual({ mean: [0], variance: [2] });
});

test('weights are drawn from the product of their groups', () => {
  const gp = model({ prior: overlapping, weights: [0, 0, 0, 0, 9] });
  const draws = Array.from({ length: 4000 }, (_, seed) => gp.drawWeights(seed));
  const average = (fn) => gp.weights.map((_, w) => draws.reduce((sum, draw) => sum + fn(draw[w], w), 0) / draws.length);
  const means = [1, 2, 4, 4, 9];
  expectClose(
    average((value) => value),
    means,
    0.05,
  );
  expectClose(
    average((value, w) => (value - means[w]) ** 2),
    [1, 2 / 3, 2, 2, 0],
    0.07,
  );
  expect(gp.drawWeights(7)).toEqual(draws[7]);
});

test('a model shares no array with its caller', () => {
  const [prior, weights, points] = structuredClone([overlapping, [0, -2, 0, 0, 0], x]);
  const gp = model({ prior, weights });
  const given = gp.condition(points, t);
  const before = JSON.stringify([gp, given, given.predict(query)]);
  for (const array of [prior.mean, weights, points[0], gp.weights, gp.prior.mean, given.toJSON().process.weights])
    array[0] = 5;
  expect(JSON.stringify([gp, given, given.predict(query)])).toBe(before);
});

test('models survive JSON', () => {
  const gp = model({ covariance: 'ratquad', isotropic: true, prior: overlapping });
  gp.fit(x, t);
  expect(GaussianProcess.fromJSON(throughText(gp)).gradient(x, t)).toEqual(gp.gradient(x, t));
  const given = gp.condition(x, t);
  expect(ConditionedProcess.fromJSON(throughText(given)).predict(query)).toEqual(given.predict(query));
});

test('the saved format of version 1 stays readable', () => {
  const saved = {
    model: 'GaussianProcess',
    version: 1,
    inputs: 1,
    covariance: 'matern52',
    isotropic: false,
    prior: { mean: 0, variance: 2 },
    weights: [1, 2, 3, 4],
  };
  expect(GaussianProcess.fromJSON(saved).toJSON()).toEqual(saved);
  const withData = { model: 'ConditionedProcess', version: 1, process: saved, x: [[0]], t: [1] };
  expect(ConditionedProcess.fromJSON(withData).toJSON()).toEqual(withData);
});

test('a runtime without WebAssembly gives the same answers', () => {
  const script = `
    delete globalThis.WebAssembly;
    const { GaussianProcess } = await import('${new URL('../../dist/models/gaussian-process.js', import.meta.url)}');
    const [x, t, query] = ${JSON.stringify([x, t, query])};
    const gp = new GaussianProcess({ inputs: 2, covariance: 'matern52' });
    console.log(JSON.stringify([gp.gradient(x, t), ...Object.values(gp.condition(x, t).predict(query))]));`;
  const plain = JSON.parse(
    execFileSync(process.execPath, ['--input-type=module'], { input: script, encoding: 'utf8' }),
  );
  const gp = model({ covariance: 'matern52' });
  expectClose(plain, [gp.gradient(x, t), ...Object.values(gp.condition(x, t).predict(query))], 1e-11);
});

test.each([
  ['options must be an object', () => new GaussianProcess()],
  ['options has no key "kernel"', () => model({ kernel: 'sqexp' })],
  ['inputs must be a whole number', () => model({ inputs: 1.5 })],
  ['covariance must be one of', () => model({ covariance: 'constructor' })],
  ['isotropic must be one of', () => model({ isotropic: 'yes' })],
  ['weights must have one entry per weight (5), but has 1', () => (model().weights = [1])],
  ['weights[4] must be a finite number, not NaN', () => model({ weights: [0, 0, 0, 0, NaN] })],
  ['x must be an array of rows', () => model().error(undefined, t)],
  ['x[0] must be an array', () => model().error([1, 2], [1, 2])],
  ['x[1] must have one entry per input (2), but has 1', () => model().gradient([[1, 2], [3]], [1, 2])],
  ['x[0][1] must be a finite number, not "2"', () => model().fit([[1, '2']], [1])],
  ['x must have at least one row', () => model().fit([], [])],
  ['t must have one entry per row of x (60), but has 59', () => model().condition(x, t.slice(1))],
  ['t[3] must be a finite number, not Infinity', () => model().error(x, t.with(3, Infinity))],
  ['other[0] must have one entry per input', () => model().covarianceMatrix(x, [[1]])],
  [
    'query[0][0] must be a finite number, not null',
    () =>
      model()
        .condition(x, t)
        .predict([[null, 0]]),
  ],
  ['point must have one entry per input', () => model().condition(x, t).withPoint([1], 1)],
  ['target must be a finite number', () => model().condition(x, t).withPoint([1, 1], NaN)],
  ['lower must not exceed upper', () => model().fit(x, t, { lower: 1, upper: 0 })],
  ['upper must be a finite number', () => model().fit(x, t, { upper: NaN })],
  ['maxEvaluations must be a whole number', () => model().fit(x, t, { maxEvaluations: 0 })],
  ['weights or t are so large', () => model({ weights: [0, 0, 0, 0, 800] }).error(x, t)],
  ['weights are so extreme', () => model({ weights: [800, 0, 0, 0, 0] }).condition(x, t)],
  ['prior must be an object', () => model({ prior: 1 })],
  ['prior.variance must be above 0', () => model({ prior: { mean: 0, variance: 0 } })],
  ['prior.mean must be a finite number, not undefined', () => model({ prior: { variance: 1 } })],
  ['prior.index is required', () => model({ prior: { mean: [0], variance: [1] } })],
  ['prior.variance must have one entry per group (2)', () => model({ prior: { ...overlapping, variance: [1] } })],
  ['prior.variance[1] must be above 0', () => model({ prior: { ...overlapping, variance: [1, -1] } })],
  ['prior.index must have one entry per weight (6)', () => model({ covariance: 'ratquad', prior: overlapping })],
  ['prior.index[0][1] must be 0 or 1', () => model({ prior: { ...overlapping, index: Array(5).fill([0, 2]) } })],
  ['prior is needed to draw weights', () => model().drawWeights(1)],
  ['json must be an object', () => GaussianProcess.fromJSON(null)],
  ['json.model must be "GaussianProcess"', () => GaussianProcess.fromJSON(model().condition(x, t).toJSON())],
  ['json.version is 2', () => GaussianProcess.fromJSON({ ...model().toJSON(), version: 2 })],
  ['json.weights is missing', () => GaussianProcess.fromJSON(throughText({ ...model().toJSON(), weights: undefined }))],
])('refuses with: %s', (message, misuse) => {
  expect(misuse).toThrow(message);
});
