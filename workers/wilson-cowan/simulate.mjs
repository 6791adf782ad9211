import { readFileSync } from 'node:fs';
import { connectivity, REGIONS } from './network.mjs';

const target = readFileSync(new URL('target.csv', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((row) => row.split(',').map(Number));

/** The root mean square difference from the target's correlations. Each trial's seed gives it noise of its own. */
export default function misfit(params, { seed }) {
  const simulated = connectivity(params, { seconds: 150, seed });
  const squares = simulated.flatMap((row, i) => row.map((value, j) => (value - target[i][j]) ** 2));
  return Math.sqrt(squares.reduce((sum, square) => sum + square) / (REGIONS * (REGIONS - 1)));
}
