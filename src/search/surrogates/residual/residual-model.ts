// The model of the residuals around one sample. It follows from the samples alone, so nothing of it is saved.
import { Cholesky } from '../../../linalg/dense.js';
import { matrixTimesVector, plusDiagonal, timesTransposed, trace } from '../../../linalg/products.js';
import { dot, squaredDistance } from '../../../linalg/vectors.js';
import type { FitLoss } from '../../residuals/loss.js';
import { sameChoices, type SearchView } from '../../view.js';
import { toRows } from '../training-set.js';
import { Frame, freeAxes } from './frame.js';
import { chooseHyperparameters, initialHyperparameters } from './hyperparameters.js';
import { type OutputMeans, ResidualGp } from './residual-gp.js';
import { type FitSample, hasResiduals, type ReducedResiduals, ResidualBasis } from './residual-space.js';
import { TrainingSet } from './training-set.js';

/** A model has three samples for each axis, and this many more. Noise takes many samples to average out. */
const EXTRA_NEIGHBOURS = { exact: 10, noisy: 100 };
/** To save time, hyperparameters are chosen on only the nearest samples: one for each axis and this many more. */
const EXTRA_TUNING_SAMPLES = 40;
/** Unless the simulator is known to be noisy, its noise is taken to be below this share of one residual's variance. */
const MAX_NOISE_SHARE = 1e-2;
/** Even data that are matched exactly leave a parameter about this variance, in unit-cube coordinates. */
const MIN_PARAMETER_VARIANCE = 1e-15;
/** ARD: with up to `maxAxes` axes, each is rescaled by `factor` if that lowers the error by at least `minGain`. */
const AXIS_RESCALING_SETTINGS = { maxAxes: 12, factor: 1.6, minGain: 0.1 };

/** With a standard error below `always` on the cube a fit is exact, and with one above `never` it is not. */
const EXACT_FIT_WIDTHS = { always: 1e-11, never: 1e-6 };

/** This many models are cached, which is enough for every open basin. */
const MAX_CACHED_MODELS = 12;

export interface ResidualModel {
  readonly centre: FitSample;
  /** The samples that the model is trained on, nearest to the centre first. */
  readonly neighbours: readonly FitSample[];
  readonly frame: Frame;
  readonly gp: ResidualGp;
  /** The predicted residuals, weighted so that the loss to minimise is their sum of squares. */
  readonly residuals: OutputMeans;
  /** The predicted violation of each outcome constraint; at most 0 where it is kept. */
  readonly predictedViolations: OutputMeans;
  /** JᵀJ at the centre, in the frame's coordinates. */
  readonly informationMatrix: Float64Array;
  /** The change in the weighted sum of squares that equals a change of 1 in the deviance. */
  readonly devianceUnit: number;
  /** The rise in the sum of squares at about one standard error from the optimum. Smaller ones are insignificant. */
  readonly resolution: number;
}

export const neighbourCountForModel = (axes: number, noisy: boolean): number =>
  3 * axes + EXTRA_NEIGHBOURS[noisy ? 'noisy' : 'exact'];

export function predictedLoss({ residuals }: ResidualModel, z: Float64Array): number {
  const predicted = residuals.at(z);
  return dot(predicted, predicted);
}

/**
 * Whether the data can be matched exactly, so that what is left of the residuals says only where the descent stopped.
 * Residuals that are merely small for the bounds differ: no step removes much of them.
 */
export function matchesExactly({ residuals, informationMatrix, frame, centre }: ResidualModel): boolean {
  const d = frame.axes.length;
  const origin = new Float64Array(d);
  const misfits = residuals.at(origin);
  const [loss, steepness] = [dot(misfits, misfits), trace(informationMatrix, d) / d];
  const squaredWidth = loss / centre.residuals.length / steepness;
  if (!(squaredWidth > EXACT_FIT_WIDTHS.always ** 2)) return steepness > 0;
  if (squaredWidth > EXACT_FIT_WIDTHS.never ** 2) return false;
  const gradient = matrixTimesVector(residuals.jacobian(origin), misfits);
  const step = Cholesky.of(plusDiagonal(informationMatrix, d, 1e-14 * steepness), d)?.solve(gradient);
  return !step || dot(gradient, step) > loss / 2;
}

function informationMatrixOf(residuals: OutputMeans, d: number): Float64Array {
  const jacobian = residuals.jacobian(new Float64Array(d));
  return timesTransposed(jacobian, jacobian, jacobian.length / d);
}

/** Fits in two passes: a GP with guessed hyperparameters gives a Jacobian, which sets the final GP's metric. */
function fitGp(plain: Frame, coordinates: ReducedResiduals, noisy: boolean, resolution: number) {
  const d = plain.axes.length;
  const trainingIn = (frame: Frame) =>
    new TrainingSet(toRows(coordinates.neighbours.map(({ point }) => frame.toZ(point))), d, coordinates.differences);
  const rough = trainingIn(plain);
  const guessed = rough.conditionGp(initialHyperparameters(noisy));
  let frame = guessed
    ? plain.stretchedBy(informationMatrixOf(new ResidualGp(rough, guessed).outputs(coordinates.centre), d))
    : plain;
  let training = trainingIn(frame);
  const tuned = noisy
    ? chooseHyperparameters(training, Infinity)
    : chooseHyperparameters(training.nearestSubset(d + EXTRA_TUNING_SAMPLES), MAX_NOISE_SHARE * resolution);
  let solved = tuned && training.conditionGp(tuned.kernelSettings);
  if (!solved) return null;
  for (let k = 0; k < d && d <= AXIS_RESCALING_SETTINGS.maxAxes && training.sampleCount > d + 1; k++) {
    for (const factor of [AXIS_RESCALING_SETTINGS.factor, 1 / AXIS_RESCALING_SETTINGS.factor]) {
      const stretched = frame.stretchedAlong(k, factor);
      const other = trainingIn(stretched);
      const better = other.conditionGp(solved.kernelSettings);
      if (!better || better.error > solved.error - AXIS_RESCALING_SETTINGS.minGain) continue;
      [frame, training, solved] = [stretched, other, better];
      break;
    }
  }
  return { frame, gp: new ResidualGp(training, solved) };
}

/** Builds the residual model around a sample, and caches it for as long as its neighbours stay the same. */
export class ResidualModelCache {
  private readonly basis: ResidualBasis;
  private readonly cache = new Map<number, { key: string; model: ResidualModel | null }>();

  constructor(
    private readonly view: SearchView,
    readonly loss: FitLoss,
  ) {
    this.basis = new ResidualBasis(loss);
  }

  /** Null if there is no neighbour to learn from, or no axis to move along. */
  modelAround(centre: FitSample, noisy: boolean): ResidualModel | null {
    const axes = freeAxes(this.view.domain, centre.point);
    const near = this.nearestNeighbours(centre, neighbourCountForModel(axes.length, noisy));
    if (axes.length === 0 || near.length === 0) return null;
    const key = `${noisy} ${near.map(({ id }) => id).join()}`;
    const cached = this.cache.get(centre.id);
    const model =
      cached?.key === key ? cached.model : this.build(centre, Frame.unstretched(centre.point, axes), near, noisy);
    this.cache.delete(centre.id);
    this.cache.set(centre.id, { key, model });
    for (const id of [...this.cache.keys()].slice(0, -MAX_CACHED_MODELS)) this.cache.delete(id);
    return model;
  }

  private nearestNeighbours(centre: FitSample, count: number): FitSample[] {
    const { samples, domain } = this.view;
    return samples
      .filter(hasResiduals)
      .filter(({ point }) => sameChoices(domain, point, centre.point))
      .map((sample) => ({ sample, square: squaredDistance(sample.point, centre.point) }))
      .filter(({ square }) => square > 0)
      .sort((a, b) => a.square - b.square)
      .slice(0, count)
      .map(({ sample }) => sample);
  }

  private build(centre: FitSample, plain: Frame, near: FitSample[], noisy: boolean): ResidualModel | null {
    const d = plain.axes.length;
    const coordinates = this.basis.reduceResiduals(centre, near);
    const { neighbours, lossPerDeviance: devianceUnit } = coordinates;
    const freedom = Math.max(1, centre.residuals.length - d);
    const resolution = Math.max(devianceUnit, dot(coordinates.centre, coordinates.centre) / freedom);
    const fitted = neighbours.length > 0 && fitGp(plain, coordinates, noisy, resolution);
    if (!fitted) return null;
    const { frame, gp } = fitted;
    const residuals = gp.outputs(coordinates.centre);
    const informationMatrix = informationMatrixOf(residuals, d);
    const excesses = centre.violations.flatMap((own, k) => neighbours.map(({ violations }) => violations[k] - own));
    return {
      centre,
      neighbours,
      frame,
      gp,
      residuals,
      predictedViolations: gp.outputs(Float64Array.from(centre.violations), Float64Array.from(excesses)),
      informationMatrix,
      devianceUnit,
      resolution: Math.max(resolution, (MIN_PARAMETER_VARIANCE * trace(informationMatrix, d)) / d),
    };
  }
}
