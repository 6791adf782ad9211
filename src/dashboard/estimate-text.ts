// A fit's estimates as text, for the terminal and the page alike.
import type { Estimate, FitReport, Interval } from '../search/inference/types.js';

/** The ends of an interval are sampled, so they get fewer digits than a best value does. */
const SIGNIFICANT_DIGITS = { ofValue: 4, ofEnd: 2, most: 15 };
/** An interval between whole numbers is printed as it is, unless it is this wide and its last digits say nothing. */
const MAX_UNROUNDED_WIDTH = 1000;

/** JSON has no infinity, so a report holds the largest double in its place. */
const isKnown = (figure: number) => Math.abs(figure) < Number.MAX_VALUE;

/** Formats a number to this many significant digits. Trailing zeros are kept, since they show the precision. */
function formatToPrecision(value: number, digits: number): string {
  if (!isKnown(value)) return 'unknown';
  if (value === 0) return '0';
  const size = Math.abs(value);
  if (size < 1e-4 || size >= 1e7) return value.toExponential(digits - 1).replace('e+', 'e');
  const text = value.toPrecision(digits);
  return text.includes('e') ? String(Number(text)) : text;
}

const exponentOf = (figure: number) => Math.floor(Math.log10(Math.abs(figure)));

/** Formats a number with enough digits to reach the second digit of its error. */
function formatToError(figure: number, error: number, least = SIGNIFICANT_DIGITS.ofValue): string {
  const needed = error > 0 && isKnown(error) && figure !== 0 ? exponentOf(figure) - exponentOf(error) + 2 : 0;
  return formatToPrecision(figure, Math.min(SIGNIFICANT_DIGITS.most, Math.max(least, needed)));
}

/** The error that an interval implies on its shorter side, where 95% lie within about two errors. */
function errorOnShorterSide({ value, low, high }: Interval): number {
  const sides = [value - low, high - value].map(Math.abs);
  // A value that lies on a bound has next to no interval on that side, which says nothing of its precision.
  return Math.max(Math.min(...sides) / 2, (high - low) / 40);
}

function rangeText({ low, high }: Interval, format: (end: number) => string, open?: Estimate['open']): string {
  if (open === 'both') return 'no limit from the data';
  if (open === 'high') return `at least ${format(low)}`;
  if (open === 'low') return `at most ${format(high)}`;
  return isKnown(low) && isKnown(high) ? `${format(low)} to ${format(high)}` : 'unknown';
}

/** Formats a value and its interval. An end that the data leave `open` is put in words. */
export function intervalText(interval: Interval, open?: Estimate['open']) {
  const { value, low, high } = interval;
  // The distance to an open end is set by the bounds, so only the other side tells the precision.
  const closedSide = open === 'high' ? value - low : high - value;
  const error = open === 'high' || open === 'low' ? Math.abs(closedSide) / 2 : errorOnShorterSide(interval);
  if (low === high)
    return { value: formatToError(value, 0), interval: rangeText(interval, (end) => formatToError(end, 0), open) };
  const spansDecades = !open && Math.max(high / low, low / high) >= 10 && low !== 0 && high !== 0;
  const format = (end: number) =>
    spansDecades ? formatToPrecision(end, 2) : formatToError(end, error, SIGNIFICANT_DIGITS.ofEnd);
  return { value: formatToError(value, error), interval: rangeText(interval, format, open) };
}

/** Formats an estimate. Its linearised standard error is withheld where the interval shows that it would mislead. */
export function estimateText(estimate: Estimate) {
  const { value, standardError, low, high, open, note } = estimate;
  if (low === high && value === low && note !== undefined)
    return { value: String(value), standardError: 'n/a', interval: `${value} only` };
  const isWhole = [value, low, high].every(Number.isSafeInteger) && high - low < MAX_UNROUNDED_WIDTH;
  const text = isWhole
    ? { value: String(value), interval: rangeText(estimate, String, open) }
    : intervalText(estimate, open);
  const misleads = open !== undefined || standardError > high - low;
  return {
    value: text.value,
    standardError: misleads ? 'n/a' : formatToPrecision(standardError, 2),
    interval: text.interval,
  };
}

/** The pairs of parameters whose correlation is at least `least` in size, the strongest first. */
export function correlatedPairs({ names, matrix }: FitReport['correlations'], least: number) {
  return matrix
    .flatMap((row, i) => row.slice(0, i).map((correlation, j) => ({ names: [names[j], names[i]], correlation })))
    .filter(({ correlation }) => Math.abs(correlation) >= least)
    .sort((a, b) => Math.abs(b.correlation) - Math.abs(a.correlation));
}

/** Formats a correlation with two decimals, or with three when it is close to ±1. */
export function correlationText(correlation: number): string {
  const text = correlation.toFixed(Math.abs(correlation) >= 0.99 && Math.abs(correlation) < 1 ? 3 : 2);
  return text === '-0.00' ? '0.00' : text;
}
