// Parameters often act nearly apart. Then every sample tells of every axis, and a better basin may be one jump along
// one axis away, in a place that a model of distances knows nothing about.
import { GpForm } from '../../../models/gp-form.js';
import { fitWeights } from '../../../models/gp-likelihood.js';
import { Posterior } from '../../../models/gp-posterior.js';
import { independentPrior } from '../../../models/prior.js';
import { standardization, toRows } from '../../regression/training-set.js';
import type { Point } from '../../strategy.js';
import { logImprovement } from '../acquisition/expected-improvement.js';
import { UnitLosses } from '../models/warp.js';
import { pointsOf, samplesOf, type ProposalContext } from '../samples/context.js';
import { distance } from '../samples/partition.js';

const WAVES = { least: 4, most: 20, inAll: 160 };
/** Up to this precision, the axes are taken to act apart. */
const ADDITIVE = Math.exp(-1);
const STATIONS = 24;
const SHORTEST_JUMP = 0.08;
/** The log of the least expected improvement worth a trial, in deviations of the losses. */
const WORTHWHILE = -6;
/** Smaller gains, in the same units, are left to the local model. */
const MARGIN = 0.05;
const MOST_BELIEVED = 32;

/**
 * Each coordinate as cosines of falling amplitude, over a range a little wider than the cube. A sqexp of these is a
 * sum of one function per axis while its precision is small, and admits more interaction as that grows.
 */
function waves(points: readonly Point[]): Float64Array {
  const dimension = points[0].length;
  const count = Math.max(WAVES.least, Math.min(WAVES.most, Math.floor(WAVES.inAll / dimension)));
  const amplitudes = Array.from({ length: count }, (_, k) => 1 / (1 + ((k + 1) / 3) ** 2) / Math.sqrt(dimension));
  const rows = new Float64Array(points.length * dimension * count);
  let at = 0;
  for (const unit of toRows(points)) {
    const first = Math.cos((Math.PI * (unit + 0.2)) / 1.4);
    for (let k = 0, before = 1, wave = first; k < count; k++) {
      rows[at++] = amplitudes[k] * wave;
      const next = 2 * first * wave - before;
      before = wave;
      wave = next;
    }
  }
  return rows;
}

/** The losses are not warped here, since a warp of a sum is no longer a sum. */
function additiveModel(context: ProposalContext): Posterior {
  const { overview } = context;
  const x = waves(pointsOf(context, overview));
  const { units } = new UnitLosses(Float64Array.from(samplesOf(context, overview), ({ losses }) => losses[0]));
  const { offset, scale } = standardization([...units]);
  const data = { x, t: units.map((unit) => (unit - offset) / scale) };
  const inputs = x.length / overview.length;
  const form = new GpForm({ inputs, covariance: 'sqexp', isotropic: true, bias: true, noiseFloor: 1e-6 });
  const start = form.pack({ bias: 0, noise: -5, precision: -2, signal: 2 });
  const prior = independentPrior(start, form.pack({ bias: 1 }, 16));
  const { weights } = fitWeights(form, start, data, { prior, maxEvaluations: 14, valueTolerance: 1e-3 });
  return Posterior.of(form, weights, data);
}

function jumpsFrom({ view: { domain }, random }: ProposalContext, centre: Point): Point[] {
  return domain.axes.flatMap(({ kind }, axis) => {
    const shift = random.uniform();
    const inset = kind === 'real' ? 0.03 : 0;
    return Array.from({ length: STATIONS }, (_, k) => inset + ((1 - 2 * inset) * (k + shift)) / STATIONS)
      .filter((unit) => kind !== 'real' || Math.abs(unit - centre[axis]) > SHORTEST_JUMP)
      .map((unit) => domain.snap(centre.with(axis, unit)));
  });
}

/** The best sample with one coordinate changed. Null if none is worth it or, unless `regardless`, the axes interact. */
export function axisMove(context: ProposalContext, regardless: boolean): Point | null {
  const { view, logChance } = context;
  let posterior = additiveModel(context);
  if (!regardless && posterior.hyper.precision[0] > ADDITIVE) return null;
  const unknown = [...context.failed, ...context.pending].slice(-MOST_BELIEVED);
  for (const point of pointsOf(context, unknown)) {
    const row = waves([point]);
    posterior = posterior.withPoint(row, posterior.predictMean(row)[0]);
  }
  const centre = view.samples[context.best].point;
  const incumbent = posterior.predictMean(waves([centre]))[0] - MARGIN;
  const jumps = jumpsFrom(context, centre);
  const { mean, variance } = posterior.predict(waves(jumps));
  const chances = logChance?.(toRows(jumps));
  const scored = jumps.map((point, k) => {
    const deviation = Math.sqrt(variance[k] + 1e-12);
    return {
      point,
      score: logImprovement((incumbent - mean[k]) / deviation) + Math.log(deviation) + (chances?.[k] ?? 0),
    };
  });
  const worthwhile = scored.filter(({ score }) => score > WORTHWHILE).sort((a, b) => b.score - a.score);
  // What the model puts down to noise it would otherwise try again and again.
  const tried = pointsOf(context, [...context.overview, ...unknown]);
  const fresh = (point: Point) => tried.every((other) => distance(point, other) > SHORTEST_JUMP / 2);
  return (
    worthwhile.find(({ point }) => fresh(point) && view.domain.allows(point) && !view.sampleAt(point))?.point ?? null
  );
}
