import { CholeskyDecomposition, Matrix } from 'ml-matrix';

/** The milliseconds that ml-matrix takes here for a Cholesky of order 1,000: a unit that travels between machines. */
export function yardstick() {
  const entry = (i, j) => Math.exp(-Math.abs(i - j) / 50) + (i === j ? 1 : 0);
  const matrix = new Matrix(
    Array.from({ length: 1000 }, (_, i) => Array.from({ length: 1000 }, (_, j) => entry(i, j))),
  );
  const times = [1, 2, 3].map(() => {
    const start = performance.now();
    new CholeskyDecomposition(matrix);
    return performance.now() - start;
  });
  return Math.min(...times);
}
