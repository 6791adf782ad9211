// Benchmark: trials until the lynx-hare example is within 0.1% of its optimum, on ten seeds.
import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { Optimizer } from '../dist/index.js';
import misfit from '../workers/lynx-hare/simulate.mjs';

const TARGET = 0.085983 * 1.001;
const campaign = readFileSync(new URL('../workers/lynx-hare/campaign.yaml', import.meta.url), 'utf8');
const { parameters, goal, budget } = parse(campaign);

const rows = Array.from({ length: 10 }, (_, index) => {
  const optimizer = new Optimizer({ parameters, goal, budget, seed: index + 1 });
  for (let trial; (trial = optimizer.ask());) optimizer.tell(trial.id, misfit(trial.params));
  const first = optimizer.trials.find(({ status, value }) => status === 'completed' && value <= TARGET);
  return { seed: index + 1, trials: first?.id ?? null, best: optimizer.best.value };
});
console.table(rows);
console.log(JSON.stringify({ budget, reached: rows.filter(({ trials }) => trials !== null).length, of: rows.length }));
