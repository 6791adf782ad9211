// The covariance k(z) = 1 + sqexp(z) + rough · matern52(ratio · z), on the dense kernels.
import { Cholesky } from '../../linalg/dense.js';
import { applyProfile } from '../../linalg/profile.js';

export interface Blend {
  noise: number;
  rough: number;
  ratio: number;
}

function profile({ rough, ratio }: Blend, z: Float64Array) {
  const n = z.length;
  const [values, slopes, roughValues, roughSlopes] = [
    z.slice(),
    new Float64Array(n),
    new Float64Array(n),
    new Float64Array(n),
  ];
  for (let i = 0; i < n; i++) roughValues[i] = ratio * z[i];
  applyProfile('sqexp', 1, values, slopes);
  applyProfile('matern52', rough, roughValues, roughSlopes);
  for (let i = 0; i < n; i++) {
    values[i] += 1 + roughValues[i];
    roughSlopes[i] *= ratio;
    slopes[i] += roughSlopes[i];
  }
  return { values, slopes, roughValues, roughSlopes };
}

function gram(blend: Blend, x: Float64Array, n: number) {
  const d = x.length / n;
  const z = new Float64Array((n * (n - 1)) / 2);
  for (let a = 0, at = 0; a < n; a++) {
    for (let b = 0; b < a; b++) {
      let sum = 0;
      for (let i = 0; i < d; i++) {
        const gap = x[a * d + i] - x[b * d + i];
        sum += gap * gap;
      }
      z[at++] = sum;
    }
  }
  const parts = profile(blend, z);
  if (scratch.length < n * n) scratch = new Float64Array(n * n);
  const matrix = scratch;
  for (let a = 0, at = 0; a < n; a++) for (let b = 0; b < a; b++) matrix[a * n + b] = parts.values[at++];
  for (let jitter = 0; jitter < 1; jitter = Math.max(1e-13, 10 * jitter)) {
    for (let a = 0; a < n; a++) matrix[a * n + a] = 2 + blend.rough + blend.noise + jitter;
    const factor = Cholesky.of(matrix, n, 1e-15);
    if (factor) return { z, factor, ...parts };
  }
  return undefined;
}
let scratch = new Float64Array(0);

export function evidence(blend: Blend, x: Float64Array, t: Float64Array, signalOf: (misfit: number) => number) {
  const n = t.length;
  const d = x.length / n;
  const system = gram(blend, x, n);
  if (!system) return undefined;
  const { z, factor, slopes, roughValues, roughSlopes } = system;
  const alpha = factor.solve(t);
  let misfit = 0;
  for (let k = 0; k < n; k++) misfit += alpha[k] * t[k];
  const signal = signalOf(misfit);
  const inverse = factor.inverse();
  const alongX = new Float64Array(x.length);
  let [trace, alongRough, alongRatio] = [0, 0, 0];
  for (let a = 0, at = 0; a < n; a++) {
    const scaled = alpha[a] / signal;
    trace += inverse[a * n + a] - scaled * alpha[a];
    for (let b = 0; b < a; b++, at++) {
      const g = inverse[a * n + b] - scaled * alpha[b];
      alongRough += g * roughValues[at];
      alongRatio += g * roughSlopes[at] * z[at];
      const weight = 2 * g * slopes[at];
      for (let i = 0; i < d; i++) {
        const pull = weight * (x[a * d + i] - x[b * d + i]);
        alongX[a * d + i] += pull;
        alongX[b * d + i] -= pull;
      }
    }
  }
  return {
    error: factor.halfLogDeterminant() + (misfit / signal + n * Math.log(signal)) / 2,
    signal,
    alongNoise: (blend.noise * trace) / 2,
    alongRough: alongRough + (blend.rough * trace) / 2,
    alongRatio,
    alongX,
    alongT: alpha.map((v) => v / signal),
  };
}

export class BlendPosterior {
  private readonly factor: Cholesky;
  private readonly alpha: Float64Array;
  private readonly n: number;
  private readonly d: number;
  constructor(
    readonly blend: Blend,
    readonly signal: number,
    readonly x: Float64Array,
    readonly t: Float64Array,
  ) {
    this.n = t.length;
    this.d = x.length / this.n;
    this.factor = gram(blend, x, this.n)!.factor;
    this.alpha = this.factor.solve(t);
  }
  private cross(query: Float64Array) {
    const { n, d, x } = this;
    const z = new Float64Array((query.length / d) * n);
    for (let q = 0, at = 0; q < query.length; q += d) {
      for (let b = 0; b < n; b++) {
        let sum = 0;
        for (let i = 0; i < d; i++) {
          const gap = query[q + i] - x[b * d + i];
          sum += gap * gap;
        }
        z[at++] = sum;
      }
    }
    return profile(this.blend, z);
  }
  predict(query: Float64Array) {
    const { n, d, alpha } = this;
    const { values } = this.cross(query);
    const solved = this.factor.solveLower(values);
    const [mean, variance] = [new Float64Array(query.length / d), new Float64Array(query.length / d)];
    for (let q = 0; q < mean.length; q++) {
      let m = 0,
        v = 2 + this.blend.rough;
      for (let k = 0; k < n; k++) {
        m += values[q * n + k] * alpha[k];
        v -= solved[q * n + k] * solved[q * n + k];
      }
      mean[q] = m;
      variance[q] = this.signal * Math.max(v, 0);
    }
    return { mean, variance };
  }
  predictMean(query: Float64Array) {
    return this.predict(query).mean;
  }
  predictWithGradient(point: Float64Array) {
    const { n, d, alpha, x } = this;
    const { values, slopes } = this.cross(point);
    const solved = this.factor.solve(values);
    const [meanGradient, varianceGradient] = [new Float64Array(d), new Float64Array(d)];
    let mean = 0,
      v = 2 + this.blend.rough;
    for (let k = 0; k < n; k++) {
      mean += values[k] * alpha[k];
      v -= values[k] * solved[k];
      for (let i = 0; i < d; i++) {
        const slope = 2 * slopes[k] * (point[i] - x[k * d + i]);
        meanGradient[i] += slope * alpha[k];
        varianceGradient[i] -= 2 * this.signal * slope * solved[k];
      }
    }
    return { mean, variance: this.signal * Math.max(v, 0), meanGradient, varianceGradient };
  }
}
