// A monotone map of the losses, learnt with the model, under which they look most like draws from a GP.
//
//     u = (loss - least) / (most - least)
//     v = ((1 + u / a)^λ - 1) / λ, scaled to end at 1     λ = 0 tames steep walls, λ = 2 rounds off a cone
//     g = -log(1 - v / (1 + b))                           a small b spreads out a plateau with wells in it
//
// The weights are log(a / median u), λ and log b. The targets are g, standardised.

export const WARP_WEIGHTS = 3;

/** A loss this many times further above the least than the bulk of them is a penalty, not a measurement. */
const PENALTY_GAP = 1e4;

/** Losses on a scale of 0 to 1, with penalties brought down to the worst ordinary value. */
export class UnitLosses {
  readonly least: number;
  /** Half of most - least, which cannot overflow. */
  readonly halfRange: number;
  readonly units: Float64Array;
  readonly median: number;
  readonly constant: boolean;

  constructor(losses: Float64Array) {
    const sorted = losses.toSorted();
    this.least = sorted[0];
    const rises = sorted.map((loss) => loss / 2 - this.least / 2).filter((rise) => rise > 0);
    let top = Math.min(rises.length - 1, Math.max(1, rises.length >> 2));
    while (top + 1 < rises.length && rises[top + 1] < PENALTY_GAP * rises[top]) top++;
    this.constant = rises.length === 0;
    this.halfRange = this.constant ? 0.5 : rises[top];
    this.units = losses.map((loss) => Math.min(1, (loss / 2 - this.least / 2) / this.halfRange));
    this.median = this.constant ? 1 : Math.max(1e-30, rises[top >> 1] / this.halfRange);
  }
}

const boxCox = (logarithm: number, power: number) => (power === 0 ? logarithm : Math.expm1(power * logarithm) / power);

export class Warp {
  readonly targets: Float64Array;
  /** Σ log d target / d u */
  readonly logJacobian: number;
  private readonly a: number;
  private readonly power: number;
  private readonly ceiling: number;
  private readonly top: number;
  private readonly mean: number;
  private readonly deviation: number;

  constructor(
    readonly losses: UnitLosses,
    weights: ArrayLike<number>,
  ) {
    const { units } = losses;
    const n = units.length;
    this.a = losses.median * Math.exp(weights[0]);
    this.power = weights[1];
    this.top = boxCox(Math.log1p(1 / this.a), this.power);
    this.ceiling = this.top * (1 + Math.exp(weights[2]));
    const targets = (this.targets = new Float64Array(n));
    let [sum, squares, logSlopes] = [0, 0, 0];
    for (let k = 0; k < n; k++) {
      const logarithm = Math.log1p(units[k] / this.a);
      targets[k] = -Math.log1p(-boxCox(logarithm, this.power) / this.ceiling);
      logSlopes += (this.power - 1) * logarithm + targets[k];
      sum += targets[k];
    }
    this.mean = sum / n;
    for (let k = 0; k < n; k++) squares += (targets[k] - this.mean) ** 2;
    this.deviation = Math.sqrt(squares / n) || 1;
    for (let k = 0; k < n; k++) targets[k] = (targets[k] - this.mean) / this.deviation;
    this.logJacobian = logSlopes - n * Math.log(this.a * this.ceiling * this.deviation);
  }

  /** d loss / d target at the least loss. */
  get lossPerTarget(): number {
    return 2 * this.a * this.ceiling * this.deviation * this.losses.halfRange;
  }

  /** The loss of a target, and its slope. Beyond the losses seen, the map goes on as a straight line. */
  invert(target: number): { loss: number; slope: number } {
    const raw = this.mean + this.deviation * target;
    const g = Math.min(Math.max(raw, 0), -Math.log1p(-this.top / this.ceiling));
    const v = -Math.expm1(-g) * this.ceiling;
    const logarithm = this.power === 0 ? v : Math.log1p(this.power * v) / this.power;
    const slope = this.lossPerTarget * Math.exp((1 - this.power) * logarithm - g);
    const rise = this.a * Math.expm1(logarithm) * this.losses.halfRange;
    return { loss: this.losses.least + rise + rise + (slope * (raw - g)) / this.deviation, slope };
  }
}
