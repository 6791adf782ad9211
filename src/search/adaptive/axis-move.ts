// Parameters often act nearly apart. Then every sample tells of every axis, and a better basin may be one jump along
// one axis away, in a place that a model of distances knows nothing about.
import { GpForm } from '../../models/gp-form.js';
import { fitWeights } from '../../models/gp-likelihood.js';
import { Posterior } from '../../models/gp-posterior.js';
import { independentPrior } from '../../models/prior.js';
import type { Point } from '../strategy.js';
import { standardization, toRows } from '../training-set.js';
import { logImprovement } from './acquisition.js';
import { pointsOf, samplesOf, type Scene } from './scene.js';
import { T } from './tuning.js';
import { UnitLosses } from './warp.js';

const MOST_WAVES = 160;
const STATIONS = 24;
const SHORTEST_JUMP = 0.08;
const MOST_BELIEVED = 32;

/**
 * Each coordinate as cosines of falling amplitude. A sqexp of these is a sum of one function per axis while its
 * precision is small, and admits more and more interaction as that grows.
 */
function waves(points: readonly Point[], dimension: number): Float64Array {
  const count = Math.max(4, Math.min(T('waves', 20), Math.floor(MOST_WAVES / dimension)));
  const amplitudes = Array.from({ length: count }, (_, k) => (1 + ((k + 1) / T('knee', 3)) ** 2) ** -T('decay', 1) / Math.sqrt(dimension));
  const rows = new Float64Array(points.length * dimension * count);
  let at = 0;
  for (const point of points) {
    for (const unit of point) {
      const first = Math.cos((Math.PI * (unit + 0.2)) / 1.4);
      for (let k = 0, before = 1, wave = first; k < count; k++) {
        rows[at++] = amplitudes[k] * wave;
        [before, wave] = [wave, 2 * first * wave - before];
      }
    }
  }
  return rows;
}

export let info = '';
export function axisMove(scene: Scene, regardless: boolean): Point | null {
  const { view, overview, random, logChance } = scene;
  const centre = view.samples[scene.best].point;
  const dimension = centre.length;
  const x = waves(pointsOf(scene, overview), dimension);
  const { units } = new UnitLosses(Float64Array.from(samplesOf(scene, overview), ({ losses }) => losses[0]));
  const { offset, scale } = standardization([...units]);
  const data = { x, t: units.map((unit) => (unit - offset) / scale) };
  const form = new GpForm({ inputs: x.length / overview.length, covariance: 'sqexp', isotropic: true, bias: true, noiseFloor: 1e-6 });
  const start = form.pack({ bias: 0, noise: -5, precision: -2, signal: 2 });
  const prior = independentPrior(start, form.pack({ bias: 1 }, 16));
  const { weights } = fitWeights(form, start, data, { prior, maxEvaluations: 14, valueTolerance: 1e-3 });
  let posterior = Posterior.of(form, weights, data);
  info = [...weights].map((v) => v.toFixed(1)).join(' ');
  if (!regardless && Math.log(posterior.hyper.precision[0]) > T('addMax', -1)) return null;
  for (const point of pointsOf(scene, [...scene.pending, ...scene.failed].slice(0, MOST_BELIEVED))) {
    const row = waves([point], dimension);
    posterior = posterior.withPoint(row, posterior.predictMean(row)[0]);
  }
  const moves = [...centre.keys()].flatMap((axis) => {
    const shift = random.uniform();
    return Array.from({ length: STATIONS }, (_, k) => 0.03 + (0.94 * (k + shift)) / STATIONS)
      .filter((unit) => Math.abs(unit - centre[axis]) > SHORTEST_JUMP)
      .map((unit) => view.domain.snap(centre.with(axis, unit)));
  });
  const { mean, variance } = posterior.predict(waves([centre, ...moves], dimension));
  const chances = logChance?.(toRows(moves));
  const scored = moves.map((point, k) => {
    const deviation = Math.sqrt(variance[k + 1] + 1e-12);
    return { point, score: logImprovement((mean[0] - mean[k + 1]) / deviation)[0] + Math.log(deviation) + (chances?.[k] ?? 0) };
  }).sort((a, b) => b.score - a.score);
  info += ` ei ${scored[0].score.toFixed(1)}`;
  return scored.find(({ point, score }) => score > T('addEI', -6) && view.domain.allows(point) && !view.sampleAt(point))?.point ?? null;
}
