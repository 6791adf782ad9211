// An emulator is a GP that stands in for the simulator across a whole posterior, where the model in `../residual/`
// serves one step of a descent. Its k outputs share one covariance, so one factorisation serves them all.
import type { Cholesky } from '../../../linalg/dense.js';
import { rowOf, timesTransposed, transposed } from '../../../linalg/products.js';
import { addScaled, dot } from '../../../linalg/vectors.js';
import type { EmulatorCovariance, MappedPoints } from './covariance.js';
import { trainingCovariance, type TrainingRuns } from './likelihood.js';

/** Points are predicted this many at a time, so that their covariances stay in the processor's cache. */
const POINTS_PER_BLOCK = 256;

export interface EmulatorPrediction {
  /** A row of k outputs for each point. */
  means: Float64Array;
  /** The variance at each point, without noise, as a share of each output's signal variance. */
  variances: Float64Array;
}

export class Emulator {
  readonly outputCount: number;
  /** Each output's signal variance. */
  readonly signals: Float64Array;
  private readonly mapped: MappedPoints;
  /** K⁻¹ y, with a row for each output. */
  private readonly coefficients: Float64Array;

  private constructor(
    readonly covariance: EmulatorCovariance,
    readonly runs: TrainingRuns,
    private readonly factor: Cholesky,
    signals?: Float64Array,
  ) {
    const n = factor.order;
    this.outputCount = runs.outputs.length / n;
    this.mapped = covariance.map(runs.points);
    this.coefficients = factor.solve(runs.outputs);
    // The linear part fits d + 1 runs exactly, which then say nothing of the signal.
    const freedom = Math.max(1, n / 4, n - covariance.inputs.d - 1);
    this.signals = Float64Array.from({ length: this.outputCount }, (_, j) => {
      return signals?.at(j) ?? Math.abs(dot(rowOf(this.coefficients, j, n), rowOf(runs.outputs, j, n))) / freedom;
    });
  }

  /** Null if the covariance matrix cannot be factorised. The signal variances that are not given are estimated. */
  static condition(covariance: EmulatorCovariance, runs: TrainingRuns, signals?: Float64Array): Emulator | null {
    const mapped = covariance.map(runs.points);
    const factor = trainingCovariance(covariance, covariance.between(mapped, mapped), runs.remoteness);
    return factor ? new Emulator(covariance, runs, factor, signals) : null;
  }

  /** The variance of one run's noise, summed over the outputs. */
  get scatter(): number {
    return this.covariance.noise * this.signals.reduce((sum, signal) => sum + signal, 0);
  }

  /** An emulator of other outputs of the same runs, under the same covariance. */
  withOutputs(outputs: Float64Array, signals?: Float64Array): Emulator {
    return new Emulator(this.covariance, { ...this.runs, outputs }, this.factor, signals);
  }

  predict(points: Float64Array): EmulatorPrediction {
    const { covariance, factor, outputCount } = this;
    const [n, d] = [factor.order, covariance.inputs.d];
    const variances = new Float64Array(points.length / d);
    const means = new Float64Array(variances.length * outputCount);
    for (let first = 0; first < variances.length; first += POINTS_PER_BLOCK) {
      const mapped = covariance.map(points.subarray(first * d, (first + POINTS_PER_BLOCK) * d));
      const cross = covariance.between(mapped, this.mapped);
      means.set(timesTransposed(cross, this.coefficients, n), first * outputCount);
      const explained = factor.solveLower(cross);
      covariance.variances(mapped).forEach((prior, i) => {
        const own = rowOf(explained, i, n);
        variances[first + i] = Math.max(0, prior - dot(own, own));
      });
    }
    return { means, variances };
  }

  /** The posterior covariance matrix of these points, in the units of `variances`. */
  jointCovariance(points: Float64Array): Float64Array {
    const mapped = this.covariance.map(points);
    const explained = this.factor.solveLower(this.covariance.between(mapped, this.mapped));
    const known = timesTransposed(explained, explained, this.factor.order);
    return addScaled(this.covariance.between(mapped, mapped), -1, known);
  }

  /** The Jacobian of the means at one point, with a row for each axis. */
  jacobian(point: Float64Array): Float64Array {
    const { covariance, mapped } = this;
    const { d, metric } = covariance.inputs;
    const here = covariance.map(point);
    const slopes = new Float64Array(mapped.count);
    covariance.between(here, mapped, slopes);
    const byZ = mapped.z.map((other, at) => 2 * slopes[Math.floor(at / d)] * (here.z[at % d] - other));
    const byW = addScaled(
      timesTransposed(transposed(metric, d), byZ, d),
      covariance.linear,
      timesTransposed(transposed(covariance.geometry.whitening, d), mapped.s, d),
    );
    const warpSlopes = covariance.inputs.warpSlopes(point);
    const jacobian = timesTransposed(byW, this.coefficients, mapped.count);
    return jacobian.map((slope, at) => slope * warpSlopes[Math.floor(at / this.outputCount)]);
  }

  /** Each run as predicted from the others. Here the variances include the run's noise. */
  leaveOneOut(): EmulatorPrediction {
    const n = this.factor.order;
    const inverse = this.factor.inverse();
    const variances = Float64Array.from({ length: n }, (_, i) => 1 / inverse[i * (n + 1)]);
    const means = this.runs.outputs.map((output, at) => output - this.coefficients[at] * variances[at % n]);
    return { means: transposed(means, n), variances };
  }
}
