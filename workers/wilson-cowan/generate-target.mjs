// Writes target.csv: the connectivity of a long recording at the parameters that the campaign is to find again.
import { writeFileSync } from 'node:fs';
import { connectivity } from './network.mjs';

const matrix = connectivity({ coupling: 2.7, speed: 4, shared: 0.6 }, { seconds: 1800, seed: 0 });
const rows = matrix.map((row) => `${row.map((value) => value.toFixed(4)).join(',')}\n`);
writeFileSync(new URL('target.csv', import.meta.url), rows.join(''));
