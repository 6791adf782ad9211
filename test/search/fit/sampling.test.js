// Seeded property tests of the numerics behind a posterior.
import { expect, test } from 'vitest';
import { Random } from '../../../src/linalg/random.js';
import { dot } from '../../../src/linalg/vectors.js';
import { TruncatedMixture, uniformDistribution } from '../../../src/search/inference/sampling/mixture.js';
import { ParticlePopulation } from '../../../src/search/inference/sampling/smc.js';
import { EmulatorCovariance, SCALAR_WEIGHT_COUNT } from '../../../src/search/surrogates/emulator/covariance.js';
import { Emulator } from '../../../src/search/surrogates/emulator/emulator.js';
import { inputWeightDeviations } from '../../../src/search/surrogates/emulator/input-map.js';
import { runsAt } from '../../../src/search/surrogates/emulator/learning.js';
import { emulatorLoss } from '../../../src/search/surrogates/emulator/likelihood.js';
import { principalComponents } from '../../../src/search/surrogates/emulator/principal-components.js';
import { unpackPoints } from '../../../src/search/surrogates/training-set.js';

const filled = (length, draw) => new Float64Array(length).map(() => draw());
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

function randomEmulator(seed, shape) {
  const random = new Random(seed);
  const [d, n, k] = [1 + (seed % 4), 14, 3];
  const [uniform, normal] = [() => random.uniform(), () => random.normal()];
  const geometry = {
    centre: filled(d, uniform),
    stretch: filled(d * d, normal),
    whitening: filled(d * d, normal),
    shape,
  };
  const runs = { points: filled(n * d, uniform), outputs: filled(k * n, normal), remoteness: filled(n, uniform) };
  const weights = filled(SCALAR_WEIGHT_COUNT + inputWeightDeviations(d).length, () => normal() / 2);
  return {
    geometry,
    runs,
    weights,
    point: filled(d, uniform),
    gp: Emulator.condition(new EmulatorCovariance(geometry, weights), runs),
  };
}

const slopeOf = (f, at, k) => (f(at.with(k, at[k] + 1e-5)) - f(at.with(k, at[k] - 1e-5))) / 2e-5;

test.each([undefined, 'matern52', 'sqexp', 'ratquad'])(
  "the emulator's gradients are those of its values, for the shape %s",
  (shape) => {
    for (let seed = 0; seed < 4; seed++) {
      const { geometry, runs, weights, point, gp } = randomEmulator(seed, shape);
      const gradient = new Float64Array(weights.length);
      emulatorLoss(geometry, runs, weights, gradient);
      gradient.forEach((slope, k) =>
        expect(slope).toBeCloseTo(
          slopeOf((at) => emulatorLoss(geometry, runs, at), weights, k),
          4,
        ),
      );
      gp.jacobian(point).forEach((slope, at) =>
        expect(slope).toBeCloseTo(
          slopeOf((x) => gp.predict(x).means[at % 3], point, Math.floor(at / 3)),
          4,
        ),
      );
    }
  },
);

test('leave-one-out predictions are those of an emulator that lacks the run', () => {
  const { runs, gp, point } = randomEmulator(2);
  const without = Emulator.condition(gp.covariance, runsAt(runs, [...runs.remoteness.keys()].slice(1)));
  const { means, variances } = without.predict(runs.points.subarray(0, point.length));
  const left = gp.leaveOneOut();
  means.forEach((value, j) => expect(left.means[j]).toBeCloseTo(value, 8));
  expect(left.variances[0]).toBeCloseTo(
    variances[0] + gp.covariance.noise + gp.covariance.distant * runs.remoteness[0],
    8,
  );
});

test.each([5, 1500])('principal components rebuild vectors of low rank and length %i', (length) => {
  const random = new Random(length);
  const normal = () => random.normal();
  const basis = [1, 10, 100].map((size) => filled(length, () => size * normal()));
  const vectors = Array.from({ length: 20 }, () => {
    const shares = basis.map(normal);
    return new Float64Array(length).map(
      (_, i) =>
        7 +
        dot(
          shares,
          basis.map((along) => along[i]),
        ),
    );
  });
  const [entryScales, weights] = [length, 20].map((count) => filled(count, () => 0.5 + random.uniform()));
  const found = principalComponents({
    vectors,
    entryScales,
    meanWeights: weights,
    weights,
    maxCount: 10,
    minSpread: 0.01,
  });
  expect(found.directions).toHaveLength(3);
  for (const [run, vector] of vectors.entries()) {
    const change = found.directions.reduce((sum, along, j) => sum + found.scores[j * 20 + run] * along[4], 0);
    expect(found.mean[4] + change / entryScales[4]).toBeCloseTo(vector[4], 7);
  }
});

test('a truncated mixture has the density of its own draws', () => {
  const mixture = new TruncatedMixture([
    { mean: Float64Array.of(0.9, 0.2), lower: Float64Array.of(0.3, 0, -0.25, 0.2) },
    { mean: Float64Array.of(0.1, 0.6), lower: Float64Array.of(0.2, 0, 0.3, 0.3) },
  ]);
  const random = new Random(1);
  const draws = Array.from({ length: 20_000 }, () => mixture.draw(random));
  // Weighted by one over their density, draws measure the volume of any part of the cube.
  const volume = (holds) => mean(draws.map((point) => holds(point) * Math.exp(-mixture.logDensity(point))));
  expect(volume(() => true)).toBeCloseTo(1, 1);
  expect(volume(([x, y]) => x > y)).toBeCloseTo(0.5, 1);
});

test('particles find the spread and the evidence of a thin, curved ridge', () => {
  const [length, thickness] = [0.1, 1e-4];
  const scoresOf = ([x, y]) => [(x - 0.5) / length, (y - 0.2 - 3 * (x - 0.5) ** 2) / thickness];
  const target = (points) =>
    Float64Array.from(unpackPoints(points, 2), (point) => -dot(scoresOf(point), scoresOf(point)) / 2);
  const population = new ParticlePopulation(
    target,
    uniformDistribution(2),
    uniformDistribution(2),
    2000,
    new Random(1),
  );
  expect(population.temper(12)).toBe(true);
  const scores = unpackPoints(population.points, 2).map(scoresOf);
  for (const k of [0, 1]) expect(Math.abs(mean(scores.map((score) => score[k] ** 2)) - 1)).toBeLessThan(0.15);
  expect(Math.abs(population.logEvidence - Math.log(2 * Math.PI * length * thickness))).toBeLessThan(0.25);
});
