// The jobs that bench/linalg.mjs times. Each returns a number, by which the contenders are checked against each other.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { Cholesky } from '../dist/linalg/dense.js';
import { Random } from '../dist/linalg/random.js';
import { GpForm } from '../dist/models/gp-form.js';
import { dataError } from '../dist/models/gp-likelihood.js';

const sum = (values) => values.reduce((total, value) => total + value, 0);

/** Random points under a Matérn 5/2 covariance with unit lengths and signal. */
export function problemOf(count, inputs) {
  const random = new Random(count);
  const x = Array.from({ length: count }, () => Array.from({ length: inputs }, () => random.uniform()));
  return { x, t: x.map((row) => Math.sin(sum(row)) + 0.1 * random.normal()), noise: 0.01 };
}

function covariance({ x, noise }) {
  const [c, slopes] = [new Matrix(x.length, x.length), new Matrix(x.length, x.length)];
  for (let i = 0; i < x.length; i++) {
    for (let j = 0; j <= i; j++) {
      let z = 0;
      for (let axis = 0; axis < x[i].length; axis++) z += (x[i][axis] - x[j][axis]) ** 2;
      const r = Math.sqrt(5 * z);
      const decay = Math.exp(-r);
      const value = (1 + r + (r * r) / 3) * decay + (i === j ? noise : 0);
      c.set(i, j, value).set(j, i, value);
      slopes.set(i, j, (-5 / 6) * (1 + r) * decay);
    }
  }
  return { c, slopes };
}

export function ourJobs(problem) {
  const { x, t, noise } = problem;
  const matrix = Float64Array.from(covariance(problem).c.to1DArray());
  const factor = Cholesky.of(matrix, t.length);
  const form = new GpForm({ inputs: x[0].length, covariance: 'matern52' });
  const weights = form.pack({ noise: Math.log(noise) });
  const data = { x: Float64Array.from(x.flat()), t: Float64Array.from(t) };
  const gradient = new Float64Array(form.weightCount);
  return {
    cholesky: () => Cholesky.of(matrix, t.length).halfLogDeterminant(),
    inverse: () => factor.inverse().at(-1),
    likelihood: () => dataError(form, weights, data, gradient) + sum(gradient),
  };
}

const halfLogDeterminant = (factor) => sum(factor.lowerTriangularMatrix.diag().map(Math.log));

function mlMatrixLikelihood(problem) {
  const { x, t } = problem;
  const { c, slopes } = covariance(problem);
  const factor = new CholeskyDecomposition(c);
  const inverse = factor.solve(Matrix.eye(t.length));
  const alpha = inverse.mmul(Matrix.columnVector(t)).to1DArray();
  const gradient = new Float64Array(x[0].length + 1);
  for (let i = 0; i < t.length; i++) {
    for (let j = 0; j <= i; j++) {
      const g = inverse.get(i, j) - alpha[i] * alpha[j];
      // Noise and signal together scale all of C.
      gradient[0] += g * c.get(i, j) * (i === j ? 0.5 : 1);
      const weighed = g * slopes.get(i, j);
      for (let axis = 0; axis < x[i].length; axis++) gradient[axis + 1] += weighed * (x[i][axis] - x[j][axis]) ** 2;
    }
  }
  return halfLogDeterminant(factor) + sum(t.map((target, i) => target * alpha[i])) / 2 + sum(gradient);
}

export function mlMatrixJobs(problem) {
  const { c } = covariance(problem);
  const factor = new CholeskyDecomposition(c);
  return {
    cholesky: () => halfLogDeterminant(new CholeskyDecomposition(c)),
    inverse: () => factor.solve(Matrix.eye(c.rows)).get(c.rows - 1, c.rows - 1),
    likelihood: () => mlMatrixLikelihood(problem),
  };
}

/** SciPy on one OpenBLAS thread: with the kernel it picks for this processor, and with one the environment forces. */
export function openBlasContenders() {
  const forced = { ...process.env, OPENBLAS_NUM_THREADS: '1', OPENBLAS_VERBOSE: '2' };
  const free = { ...forced, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined };
  return (process.env.OPENBLAS_CORETYPE ? [free, forced] : [free]).flatMap((env) => {
    for (const python of ['python3', '/usr/bin/python3', 'python']) {
      const probe = spawnSync(python, ['-c', 'import scipy.linalg'], { env, encoding: 'utf8' });
      // Only OpenBLAS prints this, so a SciPy on another BLAS is passed over.
      const kernel = probe.status === 0 && /^Core: (\S+)/m.exec(probe.stderr)?.[1];
      if (!kernel) continue;
      const name = `OpenBLAS ${kernel}${env === forced ? ' (forced)' : ''}`;
      return [{ name, time: (problem, milliseconds) => timeInPython(python, env, { ...problem, milliseconds }) }];
    }
    return [];
  });
}

function timeInPython(python, env, problem) {
  const script = fileURLToPath(new URL('linalg-openblas.py', import.meta.url));
  const run = spawnSync(python, [script], { env, input: JSON.stringify(problem), encoding: 'utf8' });
  if (run.status !== 0) throw new Error(`${python} ${script} failed:\n${run.stderr}`);
  return JSON.parse(run.stdout);
}
