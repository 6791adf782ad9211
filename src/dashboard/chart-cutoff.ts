// Simulators often return a huge number for "this did not work". It would flatten every chart and every score.
const LEAST_PENALTY = 1e6;
const GAP = 1e4;
const LEAST_ORDINARY = 3;

/** The smallest loss that counts as a penalty: huge, and far above all lower losses. Infinity if there is none. */
export function chartCutoff(losses: readonly number[]): number {
  const sorted = Float64Array.from(losses).sort();
  const isPenalty = (loss: number, rank: number) =>
    rank >= LEAST_ORDINARY && loss >= LEAST_PENALTY && loss > GAP * Math.max(-sorted[0], sorted[rank - 1]);
  return sorted.find(isPenalty) ?? Infinity;
}
