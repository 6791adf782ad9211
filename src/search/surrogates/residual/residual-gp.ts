// One GP for all residuals. They share a covariance, so one factorisation serves them all.
import { Cholesky } from '../../../linalg/dense.js';
import { rowOf, timesTransposed, matrixTimesVector, transposed } from '../../../linalg/products.js';
import { dot } from '../../../linalg/vectors.js';
import { covariances, covarianceSlopes, type KernelHyperparameters } from './kernel.js';
import { type ConditionedGp, DIAGONAL_JITTER, type TrainingSet } from './training-set.js';

/** The posterior means of some outputs. */
export class OutputMeans {
  constructor(
    private readonly gp: ResidualGp,
    private readonly atCentre: Float64Array,
    private readonly coefficients: Float64Array,
  ) {}

  at(z: Float64Array): Float64Array {
    const changes = matrixTimesVector(this.coefficients, covariances(this.gp.kernel, z, this.gp.training.z));
    return changes.map((change, k) => this.atCentre[k] + change);
  }

  /** The Jacobian at z, with a row for each coordinate and a column for each output. */
  jacobian(z: Float64Array): Float64Array {
    const { kernel, training } = this.gp;
    return timesTransposed(covarianceSlopes(kernel, z, training.z), this.coefficients, training.sampleCount);
  }
}

export class ResidualGp {
  readonly kernel: KernelHyperparameters;
  /** The signal variance: the prior variance of a slope, summed over the outputs. */
  readonly signal: number;

  constructor(
    readonly training: TrainingSet,
    private readonly solved: ConditionedGp,
  ) {
    ({ kernelSettings: this.kernel, signal: this.signal } = solved);
  }

  /** The posterior means of the training outputs or, given their `differences`, of others at the same samples. */
  outputs(atCentre: Float64Array, differences = this.training.differences): OutputMeans {
    return new OutputMeans(this, atCentre, this.solved.choleskyFactor.solve(differences));
  }

  /** The weight of each sample's difference in the mean at some points, given a row of covariances for each point. */
  sampleWeights(covarianceRows: Float64Array): Float64Array {
    return this.solved.choleskyFactor.solve(covarianceRows);
  }

  /** This GP with a length scale `factor` times shorter; unchanged if that covariance cannot be factorised. */
  withShorterLengthScale(factor: number): ResidualGp {
    const { kernelSettings } = this.solved;
    const solved = this.training.conditionGp({
      ...kernelSettings,
      length: kernelSettings.length / factor,
      nonlinearity: 1,
    });
    return solved ? new ResidualGp(this.training, solved) : this;
  }

  /** The posterior variances once the `pending` points have ended too, which do not depend on their results. */
  slopeUncertainty(pending: readonly Float64Array[] = []): SlopeUncertainty {
    const { kernel, training, solved } = this;
    const { sampleCount, d, z } = training;
    if (pending.length === 0) return new SlopeUncertainty(kernel, z, solved.choleskyFactor);
    const order = sampleCount + pending.length;
    const points = new Float64Array(order * d);
    points.set(z);
    pending.forEach((point, k) => points.set(point, (sampleCount + k) * d));
    const [known, matrix] = [training.covariance(solved.kernelSettings), new Float64Array(order * order)];
    for (let row = 0; row < sampleCount; row++) matrix.set(rowOf(known, row, sampleCount), row * order);
    for (const [k, point] of pending.entries()) {
      matrix.set(covariances(kernel, point, points), (sampleCount + k) * order);
      matrix[(sampleCount + k) * (order + 1)] += kernel.noise + 100 * DIAGONAL_JITTER * dot(point, point) + 1e-30;
    }
    const factor = Cholesky.of(matrix, order);
    return factor ? new SlopeUncertainty(kernel, points, factor) : this.slopeUncertainty();
  }
}

/** The GP's posterior variances of slopes, as shares of its signal variance. */
export class SlopeUncertainty {
  constructor(
    private readonly kernel: KernelHyperparameters,
    private readonly points: Float64Array,
    private readonly factor: Cholesky,
  ) {}

  /** The d × d covariance of the slopes at z. */
  slopeCovariance(z: Float64Array): Float64Array {
    const explained = this.factor.solveLower(covarianceSlopes(this.kernel, z, this.points));
    const known = timesTransposed(explained, explained, this.factor.order);
    return known.map((entry, at) => Number(at % (z.length + 1) === 0) - entry);
  }

  /** By how much a sample at each of `probes` would lower the variance of the slope at z along `direction`. */
  slopeVarianceReductions(z: Float64Array, direction: Float64Array, probes: readonly Float64Array[]): number[] {
    const { kernel, points, factor } = this;
    const withSlope = (others: Float64Array) =>
      matrixTimesVector(transposed(covarianceSlopes(kernel, z, others), others.length / z.length), direction);
    const ofSlope = factor.solveLower(withSlope(points));
    return probes.map((probe) => {
      const ofProbe = factor.solveLower(covariances(kernel, probe, points));
      const [prior] = covariances(kernel, probe, probe);
      const variance = Math.max(0, prior - dot(ofProbe, ofProbe)) + kernel.noise + DIAGONAL_JITTER * prior;
      return (withSlope(probe)[0] - dot(ofSlope, ofProbe)) ** 2 / variance || 0;
    });
  }
}
