// Sequential Monte Carlo. Particles start as draws from a reference q, and are carried to the target p through the
// densities q^(1 - β) p^β: each rise of β reweights and resamples them, and Metropolis moves then spread them again.
import { rowOf } from '../../../linalg/products.js';
import type { Random } from '../../../linalg/random.js';
import { toRows } from '../../surrogates/training-set.js';
import type { ReferenceDistribution } from './mixture.js';

/** Gives the log density, up to a constant, of each row of `points`. */
export type LogDensities = (points: Float64Array) => Float64Array;

/** Each rise of β leaves this share of the particles effective. */
const EFFECTIVE_SHARE = 0.5;
const MAX_LEVELS = 200;
/**
 * The kinds of move. A number is a differential-evolution step of that many times the best length for a normal target;
 * the short ones follow curved ridges. `jump` takes the whole difference of two particles, and so crosses between modes.
 */
const MOVES = ['reference', 'jump', 'axis', 1, 0.5, 0.25, 0.1, 0.03] as const;
/** Moves are chosen in proportion to how far they have carried particles, but each keeps at least this share. */
const MIN_MOVE_SHARE = 0.04;
/** Moves end once the particles' correlation with where they were has fallen to this. */
const MAX_CORRELATION = 0.4;

export class ParticlePopulation {
  /** A row for each particle. */
  points: Float64Array;
  /** The log of the target's integral over the cube. */
  logEvidence = 0;
  evaluations = 0;
  private logTarget: Float64Array;
  private logReference: Float64Array;
  private beta = 0;
  private readonly d: number;
  private readonly moveRecords = MOVES.map(() => ({ tries: 1, travel: 1 }));

  constructor(
    private readonly target: LogDensities,
    private readonly reference: ReferenceDistribution,
    readonly count: number,
    private readonly random: Random,
  ) {
    const drawn = Array.from({ length: count }, () => reference.draw(random));
    this.d = drawn[0].length;
    this.points = toRows(drawn);
    this.logTarget = target(this.points);
    this.logReference = Float64Array.from(drawn, (point) => reference.logDensity(point));
  }

  /** Carries the particles to the target, with up to `sweeps` moves each at every level. False if none can get there. */
  temper(sweeps: number): boolean {
    for (let level = 1; this.beta < 1; level++) {
      const ratios = this.logTarget.map((log, i) => log - this.logReference[i]);
      const most = ratios.reduce((a, b) => Math.max(a, b));
      if (!Number.isFinite(most)) return false;
      const weightsAfter = (rise: number) => ratios.map((ratio) => Math.exp(rise * (ratio - most)));
      const rise = level < MAX_LEVELS ? largestRise(weightsAfter, 1 - this.beta) : 1 - this.beta;
      const weights = weightsAfter(rise);
      this.logEvidence += rise * most + Math.log(sum(weights) / this.count);
      this.beta = rise === 1 - this.beta ? 1 : this.beta + rise;
      this.resample(weights);
      this.mix(sweeps);
    }
    return true;
  }

  /** Moves the particles until they have forgotten where they were, or each has had `sweeps` moves evaluated. */
  mix(sweeps: number): void {
    const { d, count } = this;
    const start = this.points.slice();
    const precisions = new Float64Array(d).map((_, k) => {
      let [mean, square] = [0, 0];
      for (let i = 0; i < count; i++) mean += start[i * d + k] / count;
      for (let i = 0; i < count; i++) square += (start[i * d + k] - mean) ** 2;
      return count / (square + 1e-300);
    });
    const limit = this.evaluations + sweeps * count;
    for (let sweep = 0; sweep < 4 * sweeps && this.evaluations < limit; sweep++) {
      this.sweep(precisions);
      const travels = new Float64Array(d);
      for (let at = 0; at < start.length; at++) travels[at % d] += (this.points[at] - start[at]) ** 2;
      if (travels.every((travel, k) => 1 - (travel * precisions[k]) / count / 2 < MAX_CORRELATION)) return;
    }
  }

  /** Systematic resampling. */
  private resample(weights: Float64Array): void {
    const step = sum(weights) / this.count;
    const chosen: number[] = [];
    for (let i = 0, ahead = -step * this.random.uniform(); i < this.count; i++) {
      for (ahead += weights[i]; ahead > 0 && chosen.length < this.count; ahead -= step) chosen.push(i);
    }
    while (chosen.length < this.count) chosen.push(chosen[0]);
    this.points = toRows(chosen.map((i) => rowOf(this.points, i, this.d)));
    this.logTarget = Float64Array.from(chosen, (i) => this.logTarget[i]);
    this.logReference = Float64Array.from(chosen, (i) => this.logReference[i]);
  }

  /** Offers every particle one Metropolis move. `precisions` are the units in which travel is measured. */
  private sweep(precisions: Float64Array): void {
    const { d, count, random, beta, points, moveRecords } = this;
    const rates = moveRecords.map(({ tries, travel }) => travel / tries);
    const shares = rates.map((rate) => rate / sum(rates) + MIN_MOVE_SHARE);
    const total = sum(shares);
    const proposed = new Float64Array(count * d);
    const offers: { particle: number; move: number }[] = [];
    for (let particle = 0; particle < count; particle++) {
      let move = 0;
      for (let left = total * random.uniform(); move < MOVES.length - 1 && (left -= shares[move]) > 0;) move++;
      const isInside = this.propose(particle, MOVES[move], proposed, offers.length * d);
      // A move that leaves the cube is refused without an evaluation, so it costs much less.
      moveRecords[move].tries += isInside ? 1 : 0.2;
      if (isInside) offers.push({ particle, move });
    }
    const logTargets = this.target(proposed.subarray(0, offers.length * d));
    this.evaluations += offers.length;
    for (const [k, { particle, move }] of offers.entries()) {
      const point = rowOf(proposed, k, d);
      const logReference = beta < 1 || MOVES[move] === 'reference' ? this.reference.logDensity(point) : NaN;
      let gain = beta * (logTargets[k] - this.logTarget[particle]);
      if (MOVES[move] === 'reference') gain -= beta * (logReference - this.referenceAt(particle));
      else if (beta < 1) gain += (1 - beta) * (logReference - this.logReference[particle]);
      if (!(gain > Math.log(random.uniform()))) continue;
      for (let i = 0; i < d; i++)
        moveRecords[move].travel += precisions[i] * (point[i] - points[particle * d + i]) ** 2;
      points.set(point, particle * d);
      this.logTarget[particle] = logTargets[k];
      this.logReference[particle] = logReference;
    }
  }

  /** At the target itself most moves need no reference density, so it is worked out only when one does. */
  private referenceAt(particle: number): number {
    const known = this.logReference[particle];
    return Number.isNaN(known) ? this.reference.logDensity(rowOf(this.points, particle, this.d)) : known;
  }

  /** Writes a proposal at `offset` in `into`, and returns whether it lies in the cube. */
  private propose(particle: number, move: (typeof MOVES)[number], into: Float64Array, offset: number): boolean {
    const { d, count, points, random } = this;
    if (move === 'reference') {
      into.set(this.reference.draw(random), offset);
      return true;
    }
    const [from, to] = [random.integerBelow(count) * d, random.integerBelow(count) * d];
    const onlyAxis = move === 'axis' ? random.integerBelow(d) : -1;
    const length = typeof move === 'number' ? (move * (0.7 + 0.6 * random.uniform()) * 2.38) / Math.sqrt(2 * d) : 1;
    for (let k = 0; k < d; k++) {
      const step = onlyAxis < 0 || k === onlyAxis ? length * (points[to + k] - points[from + k]) : 0;
      const unit = (into[offset + k] = points[particle * d + k] + step);
      if (unit < 0 || unit > 1) return false;
    }
    return true;
  }
}

function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** The largest rise of β, up to `most`, that keeps `EFFECTIVE_SHARE` of the possible particles effective. */
function largestRise(weightsAfter: (rise: number) => Float64Array, most: number): number {
  const effectiveCount = (rise: number) => {
    const weights = weightsAfter(rise);
    return sum(weights) ** 2 / sum(weights.map((weight) => weight * weight));
  };
  let [low, high] = [1e-30, most];
  const wanted = EFFECTIVE_SHARE * effectiveCount(low);
  if (effectiveCount(high) >= wanted) return high;
  while (high > 1.05 * low) {
    const middle = Math.sqrt(low * high);
    if (effectiveCount(middle) >= wanted) low = middle;
    else high = middle;
  }
  return low;
}
