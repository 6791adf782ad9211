// Where simulations fail: a logistic GLM on each input, its square, and log(distance to the nearest failure / distance
// to the nearest success). The first two learn walls and corners, which carry over to unvisited ground. The last follows
// any shape at any scale, and gets no weight when failures strike at random.
import { GeneralizedLinearModel } from '../../models/generalized-linear-model.js';
import type { Point, Sample, SearchView } from '../strategy.js';
import { representatives, squaredDistance } from '../training-set.js';
import { Encoding } from './encoding.js';

const MAX_PER_CLASS = 128;
const MAX_LOG_RATIO = 4;
const WEIGHT_DECAY = 0.3;
const INPUT_SCALE = 4;
const WALL_LOG_ODDS = 2;
const WALL_STEEPNESS = 20;

const softplus = (z: number) => Math.max(z, 0) + Math.log1p(Math.exp(-Math.abs(z)));

function nearest(input: Point, others: readonly Point[]): number {
  let least = Infinity;
  for (const other of others) if (other !== input) least = Math.min(least, squaredDistance(input, other));
  return least;
}

export class FailureModel {
  private readonly encoding: Encoding;
  private readonly failures: Point[];
  private readonly successes: Point[];
  /** The GLM's weights for the log odds of success, the bias last. */
  private readonly weights: readonly number[] = [];
  /** Log odds below this are too risky to try. */
  private readonly wall: number = -Infinity;

  constructor(view: SearchView) {
    this.encoding = new Encoding(view.domain);
    const inputsOf = (status: Sample['status'], rank: (sample: Sample) => number) => {
      const chosen = representatives(
        view.samples.filter((sample) => sample.status === status),
        MAX_PER_CLASS,
        rank,
      );
      return chosen.map(({ point }) => this.encoding.encode(point));
    };
    this.failures = inputsOf('failed', ({ id }) => -id);
    this.successes = inputsOf('completed', ({ losses }) => losses[0]);
    if (this.successes.length === 0) return;

    const x = [...this.successes, ...this.failures].map((input) => this.features(input));
    const t = x.map((_, row) => [row < this.successes.length ? 1 : 0]);
    const glm = new GeneralizedLinearModel({
      inputs: x[0].length,
      outputs: 1,
      activation: 'logistic',
      prior: WEIGHT_DECAY,
    });
    glm.fit(x, t);
    this.weights = [...glm.weights];
    // The wall never shuts out most of the successes, however common failures are.
    const odds = x
      .slice(0, this.successes.length)
      .map((features) => this.logOdds(features))
      .sort((a, b) => a - b);
    this.wall = Math.min(WALL_LOG_ODDS, odds[Math.floor(odds.length * 0.25)]);
  }

  /** The log chance of success. Caution makes it steeply worse past the wall, so that no expected gain outweighs it. */
  logProbability(point: Point, cautious: boolean): number {
    const input = this.encoding.encode(point).slice();
    if (this.successes.length === 0) {
      // Nothing has worked yet: the further from every failure, the better.
      return 10 * Math.log(1e-30 + nearest(input, this.failures) / input.length);
    }
    const features = this.features(input);
    const odds = this.logOdds(features);
    if (!cautious) return -softplus(-odds);
    const besideFailure = Math.max(0, -features[0]);
    return -softplus(-odds) - WALL_STEEPNESS * Math.max(0, this.wall - odds) ** 2 - 2 * besideFailure ** 2;
  }

  /** A training input is left out of its own features, so that the fit sees what a prediction would. */
  private features(input: Point): number[] {
    const [toFailure, toSuccess] = [nearest(input, this.failures), nearest(input, this.successes)];
    const ratio =
      toFailure + toSuccess === Infinity || toFailure === toSuccess ? 0 : Math.log(toFailure / toSuccess) / 2;
    const features = [Math.max(-MAX_LOG_RATIO, Math.min(MAX_LOG_RATIO, ratio))];
    for (const unit of input) features.push(INPUT_SCALE * (unit - 0.5), INPUT_SCALE * (unit - 0.5) ** 2);
    return features;
  }

  private logOdds(features: readonly number[]): number {
    return features.reduce((sum, feature, index) => sum + feature * this.weights[index], this.weights[features.length]);
  }
}
