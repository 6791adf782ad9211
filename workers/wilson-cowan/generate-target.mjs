// Writes target.csv: the connectivity of a long recording at the parameters that the campaign is to find again.
import { writeFileSync } from 'node:fs';
import { connectivity } from './network.mjs';

const matrix = connectivity({ coupling: 4, drive: 0.75, speed: 10 }, { seconds: 1200, seed: 0 });
const rows = matrix.map((row) => `${row.map((value) => value.toFixed(4)).join(',')}\n`);
writeFileSync(new URL('target.csv', import.meta.url), rows.join(''));
