// Sequential Monte Carlo. Particles start as draws from a reference q, and are carried to the target p through the
// densities q^(1 - β) p^β: each rise of β reweights and resamples them, and Metropolis moves then spread them again.
import { rowOf } from '../../../linalg/products.js';
import type { Random } from '../../../linalg/random.js';
import { toRows } from '../../surrogates/training-set.js';
import type { ReferenceDistribution } from './mixture.js';
import { TransportMap } from './transport-map.js';

/** Gives the log density, up to a constant, of each row of `points`. */
type LogDensities = (points: Float64Array) => Float64Array;

/** Each rise of β leaves this share of the particles effective. */
const EFFECTIVE_SHARE = 0.5;
const MAX_LEVELS = 200;
/**
 * The kinds of move. `jump` draws a new point. `difference` adds `size` times the difference of two particles
 * (differential evolution), and `axis` does so along one axis. `renewal` is a preconditioned Crank-Nicolson step under
 * a `TransportMap`, which draws that share of the particle's deviation afresh.
 */
const MOVES = [
  { kind: 'jump', size: 1 },
  { kind: 'axis', size: 1 },
  ...[1, 0.3, 0.05].map((size) => ({ kind: 'difference', size }) as const),
  ...[1, 0.5, 0.25, 0.1].map((size) => ({ kind: 'renewal', size }) as const),
] as const;
/** The transport maps are fitted again after this many sweeps. */
const SWEEPS_PER_MAP = 8;
/** Moves are chosen in proportion to how far they have carried particles, but each keeps at least this share. */
const MIN_MOVE_SHARE = 0.03;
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
  /** Each half of the particles moves by a map fitted to the other half, so that no particle guides its own move. */
  private maps: (TransportMap | null)[] = [];
  private readonly moveRecords = MOVES.map(() => ({ tries: 1, travel: 1 }));

  constructor(
    private readonly target: LogDensities,
    private readonly reference: ReferenceDistribution,
    /** A distribution close to the target. Jumps to its draws cross between modes. */
    private readonly approximation: ReferenceDistribution,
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
  mix(sweeps: number, maxCorrelation = MAX_CORRELATION): void {
    const { d, count } = this;
    const start = this.points.slice();
    const precisions = axisPrecisions(start, d);
    const limit = this.evaluations + sweeps * count;
    for (let sweep = 0; sweep < 4 * sweeps && this.evaluations < limit; sweep++) {
      if (sweep % SWEEPS_PER_MAP === 0) {
        const half = (count >> 1) * d;
        this.maps = [this.points.subarray(half), this.points.subarray(0, half)].map((rows) =>
          TransportMap.fit(rows, d),
        );
      }
      this.sweep(precisions);
      if (this.correlationWith(start, precisions) < maxCorrelation) return;
    }
  }

  /** The correlation of the particles with an earlier state of theirs, along the axis where that is highest. */
  correlationWith(start: Float64Array, precisions = axisPrecisions(start, this.d)): number {
    const { d, count, points } = this;
    const travels = new Float64Array(d);
    for (let at = 0; at < start.length; at++) travels[at % d] += (points[at] - start[at]) ** 2;
    return Math.max(...travels.map((travel, k) => 1 - (travel * precisions[k]) / count / 2));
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
    const offers: { particle: number; move: number; logRatio: number }[] = [];
    for (let particle = 0; particle < count; particle++) {
      let move = 0;
      for (let left = total * random.uniform(); move < MOVES.length - 1 && (left -= shares[move]) > 0;) move++;
      const point = rowOf(proposed, offers.length, d);
      const logRatio = this.propose(particle, MOVES[move], point);
      const isInside = logRatio > -Infinity && point.every((unit) => unit >= 0 && unit <= 1);
      // A move that leaves the cube is refused without an evaluation, so it costs much less.
      moveRecords[move].tries += isInside ? 1 : 0.2;
      if (isInside) offers.push({ particle, move, logRatio });
    }
    const logTargets = this.target(proposed.subarray(0, offers.length * d));
    this.evaluations += offers.length;
    for (const [k, { particle, move, logRatio }] of offers.entries()) {
      const point = rowOf(proposed, k, d);
      const logReference = beta < 1 ? this.reference.logDensity(point) : 0;
      const gain =
        logRatio +
        beta * (logTargets[k] - this.logTarget[particle]) +
        (1 - beta) * (logReference - this.logReference[particle]);
      if (!(gain > Math.log(random.uniform()))) continue;
      for (let i = 0; i < d; i++)
        moveRecords[move].travel += precisions[i] * (point[i] - points[particle * d + i]) ** 2;
      points.set(point, particle * d);
      this.logTarget[particle] = logTargets[k];
      this.logReference[particle] = logReference;
    }
  }

  /** Writes a proposal. Returns the log of its Hastings ratio. */
  private propose(particle: number, { kind, size }: (typeof MOVES)[number], into: Float64Array): number {
    const { d, count, points, random } = this;
    const own = rowOf(points, particle, d);
    if (kind === 'renewal')
      return this.maps[Number(particle >= count >> 1)]?.renew(own, size, random, into) ?? -Infinity;
    into.set(kind === 'jump' ? this.approximation.draw(random) : own);
    if (kind === 'jump') return this.approximation.logDensity(own) - this.approximation.logDensity(into);
    const [from, to] = [random.integerBelow(count) * d, random.integerBelow(count) * d];
    const first = kind === 'axis' ? random.integerBelow(d) : 0;
    for (let k = first; k < (kind === 'axis' ? first + 1 : d); k++)
      into[k] += size * (points[to + k] - points[from + k]);
    return 0;
  }
}

/** One over the variance of the particles along each axis. */
function axisPrecisions(points: Float64Array, d: number): Float64Array {
  const count = points.length / d;
  return new Float64Array(d).map((_, k) => {
    let [mean, square] = [0, 0];
    for (let i = 0; i < count; i++) mean += points[i * d + k] / count;
    for (let i = 0; i < count; i++) square += (points[i * d + k] - mean) ** 2;
    return count / (square + 1e-300);
  });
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
