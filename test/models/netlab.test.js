import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { GaussianProcess } from '../../src/models/gaussian-process.js';
import { GeneralizedLinearModel } from '../../src/models/generalized-linear-model.js';
import { expectClose } from '../linalg/numeric.js';

const reference = JSON.parse(readFileSync(new URL('../fixtures/netlab.json', import.meta.url), 'utf8'));

function expectErrorsOf(model, { weights, weightCount, x, t, error, dataError, gradient }) {
  expect(model.weightCount).toBe(weightCount);
  model.weights = weights;
  expectWithin([model.error(x, t), model.dataError(x, t), model.gradient(x, t)], [error, dataError, gradient], 1e-8);
}

function expectWithin(actual, expected, tolerance) {
  const wanted = [expected].flat(2);
  expectClose(
    [actual].flat(2).map((value, i) => value - wanted[i]),
    wanted.map(() => 0),
    tolerance,
  );
}

test('the reference holds 12 GP and 9 GLM cases', () => {
  expect([reference.gp.length, reference.glm.length]).toEqual([12, 9]);
});

test.each(reference.gp)('GP case %#: $covariance in $inputs inputs', (given) => {
  const { inputs, covariance, prior, x, t, query } = given;
  const gp = new GaussianProcess({ inputs, covariance, prior });
  expectErrorsOf(gp, given);
  expectWithin(gp.targetCovariance(x)[0], given.covarianceFirstRow, 1e-8);
  const { mean, variance } = gp.condition(x, t).predict(query);
  expectWithin([mean, variance], [given.mean, given.variance], 1e-8);
});

test.each(reference.glm)('GLM case %#: $activation', (given) => {
  const { inputs, outputs, activation, prior, beta, x, t } = given;
  const glm = new GeneralizedLinearModel({ inputs, outputs, activation, prior, beta });
  expectErrorsOf(glm, given);
  expectWithin(glm.predict(x.slice(0, 4)), given.outputFirstRows, 1e-8);
  const { error, converged } = glm.fit(x, t);
  expect(converged).toBe(true);
  expectWithin([error, glm.error(x, t)], [given.trainedError, given.trainedError], 1e-6);
  expectWithin(glm.predict(x.slice(0, 4)), given.trainedOutputFirstRows, 1e-6);
});
