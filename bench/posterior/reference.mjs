// Reference posteriors, and how far draws and intervals are from them.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EigenvalueDecomposition } from 'ml-matrix';
import { steps } from '../calibration/instances.mjs';
import { mean } from '../drive.mjs';
import { sum, uniform } from '../problems/instances.mjs';

const CACHE = join(tmpdir(), 'gpso-reference-posteriors');

/**
 * Returns the draws of `sample(seed)` for two seeds, whose agreement shows whether it has converged. They are cached
 * under a checksum of the sampler and of the density at fixed points, so a change to either samples again.
 */
export function twoRuns(logDensity, dim, sample) {
  const next = uniform(1);
  const probes = steps(200, () => logDensity(steps(dim, next)));
  const sampler = readFileSync(new URL('sampler.mjs', import.meta.url), 'utf8');
  const code = `${sampler}${sample}`.replace(/[\s,;()]/g, '');
  const file = join(CACHE, `${createHash('sha256').update(`${code}${probes}`).digest('hex')}.json`);
  if (!existsSync(file)) {
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(`${file}.${process.pid}`, JSON.stringify([1, 2].map(sample)));
    renameSync(`${file}.${process.pid}`, file);
  }
  return JSON.parse(readFileSync(file, 'utf8'));
}

export function quantiles(values, shares) {
  const sorted = Float64Array.from(values).sort();
  return shares.map((share) => sorted[Math.floor(share * sorted.length)]);
}

export function interval(values) {
  const [low, high] = quantiles(values, [0.025, 0.975]);
  return { low, high };
}

/** A whole number's end jumps by one where its tail holds just 2.5%, so any end with a tail of 2% to 3% will do. */
export function nearestWholeInterval(values, { low, high }) {
  const clamp = (end, [least, most]) => Math.min(most, Math.max(least, end));
  return { low: clamp(low, quantiles(values, [0.02, 0.03])), high: clamp(high, quantiles(values, [0.97, 0.98])) };
}

/** The larger gap between the intervals' ends, as a share of the reference's width. */
export const gap = ({ low, high }, reference) =>
  Math.max(Math.abs(low - reference.low), Math.abs(high - reference.high)) / (reference.high - reference.low || 1e-9);

/** The largest gap between two distributions, at the reference's percentiles. */
function kolmogorov(values, reference) {
  const shareUpTo = (all, level) => sum(all, (value) => value <= level + 1e-12) / all.length;
  const levels = quantiles(
    reference,
    steps(99, (i) => (i + 1) / 100),
  );
  return Math.max(...levels.map((level) => Math.abs(shareUpTo(values, level) - shareUpTo(reference, level))));
}

/** The mean Kolmogorov distance along each parameter and each principal axis of the reference. */
export function distance(points, reference) {
  const centre = reference[0].map((_, k) => mean(reference.map((u) => u[k])));
  const scatter = centre.map((a, j) => centre.map((b, k) => sum(reference, (u) => (u[j] - a) * (u[k] - b))));
  const axes = new EigenvalueDecomposition(scatter, { assumeSymmetric: true }).eigenvectorMatrix.transpose();
  const directions = [...centre.map((_, j) => centre.map((_, k) => +(j === k))), ...axes.to2DArray()];
  const project = (all, along) => all.map((u) => sum(u, (value, k) => value * along[k]));
  return mean(directions.map((along) => kolmogorov(project(points, along), project(reference, along))));
}
