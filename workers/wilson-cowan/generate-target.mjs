// Writes target.csv: the connectivity of a long recording at the parameters that the campaign is to find again.
import { writeFileSync } from 'node:fs';
import { connectivity } from './network.mjs';

const pairs = connectivity({ coupling: 2.7, speed: 4, shared: 0.6 }, { seconds: 1800, seed: 0 });
const rows = pairs.map(({ from, to, correlation }) => `${from},${to},${correlation.toFixed(4)}\n`);
writeFileSync(new URL('target.csv', import.meta.url), `from,to,correlation\n${rows.join('')}`);
