import { readFileSync } from 'node:fs';
import { logPopulations } from './simulate.mjs';

const rows = readFileSync(new URL('pelts.csv', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .slice(1);
const logCounts = rows.map((row) => row.split(',').slice(1).map(Math.log));

/** The mean squared difference between the logs of the model's populations and of the counts. */
export default function misfit(params) {
  const squares = logPopulations(params).map(
    ([hare, lynx], year) => (hare - logCounts[year][0]) ** 2 + (lynx - logCounts[year][1]) ** 2,
  );
  return squares.reduce((sum, square) => sum + square) / (2 * rows.length);
}
