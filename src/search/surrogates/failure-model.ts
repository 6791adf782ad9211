// Where simulations fail: a logistic GLM on each input, its square, and log(distance to the nearest failure / distance
// to the nearest success). The first two learn thresholds and corners, which extrapolate to unvisited regions. The last
// follows any shape at any scale, and gets no weight when failures strike at random.
import { squaredDistance } from '../../linalg/vectors.js';
import { GeneralizedLinearModel } from '../../models/generalized-linear-model.js';
import { clamp } from '../space/dimension.js';
import type { Point, Sample, SearchView } from '../view.js';
import { InputEncoding } from './encoding.js';
import { pickRepresentatives } from './training-set.js';

const MAX_SAMPLES_PER_CLASS = 128;
const MAX_CLASSIFIER_INPUTS = 24;
const MAX_LOG_DISTANCE_RATIO = 4;
/** The classifier's weight decays. That of the coordinates is weak, so that they can fit a sharp edge of failures. */
const DISTANCE_RATIO_WEIGHT_DECAY = 0.3;
const INPUT_WEIGHT_DECAY = 0.003;
/** A success is 88% likely at these log odds. */
const SAFE_SUCCESS_LOG_ODDS = 2;
/** If successes and failures differ by less than this in mean log odds, failures are taken to strike at random. */
const MIN_CLASS_LOG_ODDS_GAP = 2.5;
const RECENT_SAMPLES = 12;

const softplus = (z: number) => Math.max(z, 0) + Math.log1p(Math.exp(-Math.abs(z)));
const mean = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0) / values.length;
const linearFeature = (unit: number) => 4 * (unit - 0.5);
const squareFeature = (unit: number) => 4 * (unit - 0.5) ** 2;

function nearestSquaredDistance(input: Point, others: readonly Point[]): number {
  let least = Infinity;
  for (const other of others) if (other !== input) least = Math.min(least, squaredDistance(input, other));
  return least;
}

/** The inputs along which the two classes differ most, which bounds the size of the GLM. */
function mostInformativeInputs(failures: readonly Point[], successes: readonly Point[]): number[] {
  const gap = (index: number, feature: (unit: number) => number) =>
    mean(failures.map((input) => feature(input[index]))) - mean(successes.map((input) => feature(input[index])));
  const gaps = Array.from(failures[0], (_, index) =>
    Math.hypot(gap(index, linearFeature), 2 * gap(index, squareFeature)),
  );
  return [...gaps.keys()].sort((a, b) => gaps[b] - gaps[a]).slice(0, MAX_CLASSIFIER_INPUTS);
}

/** The weights of the log odds of success, the bias last. */
function fitLogOdds(successes: number[][], failures: number[][]): number[] {
  const inputs = successes[0].length;
  const index = Array.from({ length: inputs + 1 }, (_, weight) => (weight === 0 ? [1, 0] : [0, 1]));
  const prior = { alpha: [DISTANCE_RATIO_WEIGHT_DECAY, INPUT_WEIGHT_DECAY], index };
  const glm = new GeneralizedLinearModel({ inputs, activation: 'logistic', prior });
  glm.fit([...successes, ...failures], [...successes.map(() => [1]), ...failures.map(() => [0])]);
  return glm.weights;
}

/** The log odds below which a point is too risky to try, given those of the training inputs. */
function safetyThreshold(successes: readonly number[], failures: readonly number[], recentFailures: number): number {
  const sorted = successes.toSorted((a, b) => a - b);
  if (mean(successes) - mean(failures) < MIN_CLASS_LOG_ODDS_GAP) return Math.min(sorted[0], 0);
  // The threshold admits most successes. If a gap parts them from the failures, it lies nearer the successes.
  const threshold = Math.max(0.7 * sorted[0], Math.min(SAFE_SUCCESS_LOG_ODDS, sorted[sorted.length >> 2]));
  // An optimum in the failing region keeps attracting samples, so each recent failure but one raises the threshold.
  const margin = Math.max(0, recentFailures - 1);
  return Math.min(threshold + margin, sorted[sorted.length - 1]);
}

/** A classifier of where simulations fail. At least one sample must count as a failure. */
export class FailureModel {
  private readonly encoding: InputEncoding;
  private readonly failures: Point[];
  private readonly successes: Point[];
  private readonly selectedInputs: readonly number[] = [];
  private readonly weights: readonly number[] = [];
  private readonly threshold: number = -Infinity;

  constructor({ domain, samples }: Pick<SearchView, 'domain' | 'samples'>, isFailure: (sample: Sample) => boolean) {
    const ended = samples.filter(({ status }) => status !== 'pending');
    this.encoding = new InputEncoding(domain);
    const inputsOf = (failed: boolean, rank: (sample: Sample) => number) => {
      const members = ended.filter((sample) => isFailure(sample) === failed);
      return pickRepresentatives(members, MAX_SAMPLES_PER_CLASS, rank).map(({ point }) => this.encoding.encode(point));
    };
    this.failures = inputsOf(true, ({ id }) => -id);
    this.successes = inputsOf(false, ({ losses }) => losses[0]);
    if (this.successes.length === 0) return;

    this.selectedInputs = mostInformativeInputs(this.failures, this.successes);
    const classes = [this.successes, this.failures].map((members) => members.map((input) => this.features(input)));
    this.weights = fitLogOdds(classes[0], classes[1]);
    const [successOdds, failureOdds] = classes.map((rows) => rows.map((features) => this.successLogOdds(features)));
    this.threshold = safetyThreshold(successOdds, failureOdds, ended.slice(-RECENT_SAMPLES).filter(isFailure).length);
  }

  /** The log chance of success. If `cautious`, it is lowered beyond the safety threshold and close to a failure. */
  logSuccessProbability(point: Point, cautious: boolean): number {
    const input = this.encoding.encode(point).slice();
    // With no success yet, a point scores higher the further it is from every failure.
    if (this.successes.length === 0)
      return 10 * Math.log(1e-30 + nearestSquaredDistance(input, this.failures) / input.length);
    const features = this.features(input);
    const odds = this.successLogOdds(features);
    if (!cautious) return -softplus(-odds);
    // The penalty beyond the threshold must outweigh log expected improvements of -1e10 in the well-known safe region,
    // hence the twelfth power. The square gives the maximiser a gentle slope to start on.
    const past = Math.max(0, this.threshold - odds);
    return -softplus(-odds) - 20 * past ** 2 - (3 * past) ** 12 - 2 * Math.min(0, features[0]) ** 2;
  }

  /** A training input is left out of its own features, so that the fit sees what a prediction would. */
  private features(input: Point): number[] {
    const [toFailure, toSuccess] = [
      nearestSquaredDistance(input, this.failures),
      nearestSquaredDistance(input, this.successes),
    ];
    const undecided = toFailure + toSuccess === Infinity || toFailure === toSuccess;
    const features = [
      undecided ? 0 : clamp(Math.log(toFailure / toSuccess) / 2, -MAX_LOG_DISTANCE_RATIO, MAX_LOG_DISTANCE_RATIO),
    ];
    for (const index of this.selectedInputs) features.push(linearFeature(input[index]), squareFeature(input[index]));
    return features;
  }

  private successLogOdds(features: readonly number[]): number {
    return features.reduce((sum, feature, index) => sum + feature * this.weights[index], this.weights[features.length]);
  }
}
