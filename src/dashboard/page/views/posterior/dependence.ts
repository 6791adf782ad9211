// Ranks pairs of parameters by their mutual information, which unlike correlation also finds a curved ridge.

/** The table of two parameters' bins has about this many draws in each cell. */
const DRAWS_PER_CELL = 20;

export interface Pair {
  /** The indices of the two parameters. */
  across: number;
  up: number;
  /** Linfoot's coefficient, √(1 - exp(-2 I)) for information I. For a normal pair it is the size of the correlation. */
  dependence: number;
}

/** Every pair of the columns, with `across` < `up`, in the order of a corner plot's rows. NaN is a missing value. */
export function pairsOf(columns: readonly number[][]): Pair[] {
  const count = Math.max(2, Math.floor(Math.sqrt((columns.at(0)?.length ?? 0) / DRAWS_PER_CELL)));
  const binned = columns.map((column) => quantileBins(column, count));
  return binned.flatMap((upBins, up) =>
    binned.slice(0, up).map((acrossBins, across) => {
      const information = mutualInformation(acrossBins, upBins, count);
      return { across, up, dependence: Math.sqrt(1 - Math.exp(-2 * Math.max(0, information))) };
    }),
  );
}

/** Puts values into `count` bins of about equal size, by their middle rank. A missing value gets the bin -1. */
function quantileBins(values: number[], count: number): Int8Array {
  const sorted = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  const binOf = new Map<number, number>();
  for (let first = 0, end = 1; end <= sorted.length; end++) {
    if (sorted[end] === sorted[first]) continue;
    binOf.set(sorted[first], Math.floor((count * (first + end)) / (2 * sorted.length)));
    first = end;
  }
  return Int8Array.from(values, (value) => binOf.get(value) ?? -1);
}

/** I = H(x) + H(y) - H(x, y), in nats, from the draws that have both values. */
function mutualInformation(x: Int8Array, y: Int8Array, count: number): number {
  const [ofX, ofY, ofBoth] = [count, count, count * count].map((length) => new Int32Array(length));
  let total = 0;
  for (let draw = 0; draw < x.length; draw++) {
    if (x[draw] < 0 || y[draw] < 0) continue;
    ofX[x[draw]]++;
    ofY[y[draw]]++;
    ofBoth[x[draw] * count + y[draw]]++;
    total++;
  }
  return total === 0 ? 0 : entropy(ofX, total) + entropy(ofY, total) - entropy(ofBoth, total);
}

/** The entropy of counts, with the Miller–Madow correction, without which every pair would seem dependent. */
function entropy(counts: Int32Array, total: number): number {
  let sum = -0.5;
  for (const count of counts) if (count > 0) sum += 0.5 - count * Math.log(count / total);
  return sum / total;
}
