// Benchmark: the dense kernels beside ml-matrix and OpenBLAS, and memory over many fits.
import { cpus } from 'node:os';
import { engineName } from '../dist/linalg/workspace.js';
import { GaussianProcess } from '../dist/models/gaussian-process.js';
import { mlMatrixJobs, openBlasContenders, ourJobs, problemOf } from './linalg-jobs.mjs';

const SIZES = [100, 500, 1000];
const INPUTS = 6;
const MILLISECONDS_PER_JOB = 700;
const FITS = 10_000;
const JOBS = { cholesky: 'Cholesky', inverse: 'Inverse from the factor', likelihood: 'Likelihood with gradient' };

function bestTime(job, milliseconds) {
  const best = { ms: Infinity };
  const end = performance.now() + milliseconds;
  for (let runs = 0; runs === 0 || performance.now() < end || (runs < 3 && best.ms < 1000); runs++) {
    const start = performance.now();
    best.value = job();
    best.ms = Math.min(best.ms, performance.now() - start);
  }
  return best;
}

const inNode = (name, jobsOf) => ({
  name,
  time: (problem, milliseconds) =>
    Object.fromEntries(Object.entries(jobsOf(problem)).map(([job, run]) => [job, bestTime(run, milliseconds)])),
});

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 });

function printHeader(cells) {
  console.log();
  printRow(cells);
  printRow(cells.map(() => '---'));
}

function compare(contenders, size) {
  const problem = problemOf(size, INPUTS);
  const results = contenders.map(({ time }) => time(problem, MILLISECONDS_PER_JOB));
  for (const [job, label] of Object.entries(JOBS)) {
    const values = results.map((result) => result[job].value);
    if (!values.every((value) => Math.abs(value / values[0] - 1) < 1e-7)) {
      throw new Error(`${label} at n = ${size}: the contenders disagree (${values.join(', ')})`);
    }
    printRow([label, size, ...results.map((result) => figure(result[job].ms))]);
  }
}

function printMemory() {
  const { x, t } = problemOf(30, 2);
  printHeader(['Fits', 'JavaScript heap (MB)', 'Buffers and WebAssembly (MB)', 'Resident (MB)']);
  for (let fits = 1; fits <= FITS; fits++) {
    const gp = new GaussianProcess({ inputs: 2, covariance: 'matern52' });
    gp.fit(x, t);
    gp.condition(x, t).predict(x);
    if (fits % (FITS / 4) !== 0) continue;
    // Buffers found dead by one collection are released by the next.
    globalThis.gc();
    globalThis.gc();
    const { heapUsed, external, rss } = process.memoryUsage();
    printRow([fits, ...[heapUsed, external, rss].map((bytes) => (bytes / 1e6).toFixed(1))]);
  }
}

if (!globalThis.gc) throw new Error('Run this with `npm run bench -- linalg`, or pass --expose-gc to node.');
console.log(`${cpus()[0].model}, Node ${process.version}, ${engineName()} kernels`);
// Memory comes first, before the large matrices leave a heap that could hide a leak.
printMemory();

const openBlas = openBlasContenders();
if (openBlas.length === 0) console.log('\nNo Python with SciPy on OpenBLAS was found, so OpenBLAS is left out.');
const contenders = [inNode('gpso', ourJobs), inNode('ml-matrix', mlMatrixJobs), ...openBlas];
printHeader(['Job', 'n', ...contenders.map(({ name }) => `${name} (ms)`)]);
for (const size of SIZES) compare(contenders, size);
