import { spreadPlaces, type DrawnParameter } from './drawn-parameter.js';

/** A range with more distinct values than this among its draws is binned like a real one. */
const MAX_BARS_OF_SINGLE_VALUES = 40;

export interface Bar {
  from: number;
  to: number;
  /** The share of all the draws that lie in the bar. */
  share: number;
}

/** A bar for each value of a choice or of a few whole numbers; otherwise bins of equal width, by Rice's rule. */
export function histogramOf(drawn: DrawnParameter): { bars: Bar[]; singleValues: boolean } {
  const { places, axis, cellAt } = drawn;
  const sharesBy = (keys: number[]) => {
    const shares = new Map<number, number>();
    for (const key of keys) if (!Number.isNaN(key)) shares.set(key, (shares.get(key) ?? 0) + 1 / keys.length);
    return [...shares].sort(([a], [b]) => a - b);
  };
  const values = axis.kind === 'real' ? [] : sharesBy(places);
  if (axis.kind === 'choice' || (axis.kind === 'ordered' && values.length <= MAX_BARS_OF_SINGLE_VALUES)) {
    const bars = values.map(([place, share]) => ({ from: cellAt(place)[0], to: cellAt(place)[1], share }));
    return { bars, singleValues: true };
  }
  const count = Math.ceil(2 * Math.cbrt(places.length));
  // Whole numbers are spread out first, or a bin that happens to hold one more of them would stand taller.
  const bins = spreadPlaces(drawn, 1, Math.SQRT2).map((place) => Math.min(count - 1, Math.floor(place * count)));
  const bars = sharesBy(bins).map(([bin, share]) => ({ from: bin / count, to: (bin + 1) / count, share }));
  return { bars, singleValues: false };
}
