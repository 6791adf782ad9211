// What the draws say about each parameter alone: its interval, whether the data limit it, and whether it has two modes.
// Everything here is on the unit cube.
import { dot } from '../../linalg/vectors.js';
import type { Domain, Point } from '../view.js';

const TAIL_SHARE = 0.025;
/** Four standard errors of an end of a normal interval from n draws are this over √n of its width. */
const END_SAMPLING_ERROR = 2.7;
/** The density at a bound is counted over this share of the interval's width. */
const DENSITY_BIN_SHARE = 0.1;
/** The data set no limit if the density at a bound is this share of its peak, as a normal one is at its 95% limits. */
const MIN_OPEN_DENSITY_SHARE = 0.147;
/** A parameter this strongly correlated with an open one is held back only by the other's bound. */
const MIN_RIDGE_CORRELATION = 0.9;
/** Modes are separate if this share of the draws spans a gap of this share of their range, and is denser on both sides. */
const MODE_GAP = { draws: 0.01, range: 0.15, densityRatio: 5 };

interface Ends {
  low: number;
  high: number;
}

export interface Marginal extends Ends {
  isOpen: { low: boolean; high: boolean };
  /** The axis whose bound closes an open end of this one, if this one does not reach its own bound. */
  heldBy?: number;
  hasSeparateModes: boolean;
}

const quantileOf = (sorted: Float64Array, share: number): number =>
  sorted[Math.min(sorted.length - 1, Math.floor(share * sorted.length))];

/** The 2.5% and 97.5% points. It sorts the values in place. */
export function centralInterval(values: Float64Array): Ends {
  values.sort();
  return { low: quantileOf(values, TAIL_SHARE), high: quantileOf(values, 1 - TAIL_SHARE) };
}

/** Whether an interval from this many draws differs from another by no more than sampling error would explain. */
export function endsAgree(sampled: Ends, other: Ends, draws: number): boolean {
  const allowed = (END_SAMPLING_ERROR * (sampled.high - sampled.low)) / Math.sqrt(draws);
  return Math.abs(sampled.low - other.low) < allowed && Math.abs(sampled.high - other.high) < allowed;
}

/** The coordinates of the least and greatest values along an axis. */
export function boundsOf(domain: Domain, axis: number): [number, number] {
  const kind = domain.axes[axis];
  return kind.kind === 'real'
    ? [0, 1]
    : [domain.levelCoordinate(axis, 0), domain.levelCoordinate(axis, kind.levels - 1)];
}

function hasSeparateModes(sorted: Float64Array): boolean {
  const step = Math.ceil(MODE_GAP.draws * sorted.length);
  const range = sorted[sorted.length - 1 - step] - sorted[step];
  const spans = Array.from(
    { length: Math.floor((sorted.length - 1) / step) },
    (_, k) => sorted[(k + 1) * step] - sorted[k * step],
  );
  return spans.some(
    (span, k) =>
      span > MODE_GAP.range * range &&
      [spans.slice(0, k), spans.slice(k + 1)].every((side) => Math.min(...side) * MODE_GAP.densityRatio < span),
  );
}

function marginalOf(domain: Domain, axis: number, draws: readonly Point[]): Marginal {
  const sorted = Float64Array.from(draws, (point) => point[axis]);
  const { low, high } = centralInterval(sorted);
  const width = DENSITY_BIN_SHARE * (high - low);
  let peak = 0;
  for (let first = 0, end = 0; first < sorted.length; first++) {
    while (end < sorted.length && sorted[end] <= sorted[first] + width) end++;
    peak = Math.max(peak, end - first);
  }
  const [atLow, atHigh] = boundsOf(domain, axis).map(
    (bound) =>
      high > low && sorted.filter((unit) => Math.abs(unit - bound) <= width).length > MIN_OPEN_DENSITY_SHARE * peak,
  );
  const isReal = domain.axes[axis].kind === 'real';
  return { low, high, isOpen: { low: atLow, high: atHigh }, hasSeparateModes: isReal && hasSeparateModes(sorted) };
}

function standardised(draws: readonly Point[], axis: number): Float64Array {
  const mean = draws.reduce((sum, point) => sum + point[axis], 0) / draws.length;
  const offsets = Float64Array.from(draws, (point) => point[axis] - mean);
  const length = Math.sqrt(dot(offsets, offsets));
  return offsets.map((offset) => offset / length);
}

/** A marginal for each of `axes`, from the draws in which that axis is active. Null for one that is active in none. */
export function marginalsOf(domain: Domain, axes: readonly number[], draws: readonly Point[]): (Marginal | null)[] {
  const own = axes.map((axis) => {
    const active = draws.filter((point) => domain.isActive(point, axis));
    return active.length > 0 ? marginalOf(domain, axis, active) : null;
  });
  const open = [...axes.keys()].filter((k) => own[k]?.isOpen.low || own[k]?.isOpen.high);
  const columns = open.length > 0 ? axes.map((axis) => standardised(draws, axis)) : [];
  return own.map((marginal, k) => {
    if (!marginal) return null;
    const isOpen = { ...marginal.isOpen };
    let heldBy: number | undefined;
    for (const other of open) {
      const correlation = dot(columns[k], columns[other]);
      if (!(Math.abs(correlation) > MIN_RIDGE_CORRELATION)) continue;
      const before = { ...isOpen };
      isOpen.low ||= own[other]?.isOpen[correlation > 0 ? 'low' : 'high'] ?? false;
      isOpen.high ||= own[other]?.isOpen[correlation > 0 ? 'high' : 'low'] ?? false;
      if (isOpen.low !== before.low || isOpen.high !== before.high) heldBy = axes[other];
    }
    return { ...marginal, isOpen, heldBy };
  });
}
