// Benchmark: the time of one step of a fit with 64 parameters and 20,000 residuals, over 1,000 trials.
// Arguments: [--trials 1000].
import { parseArgs } from 'node:util';
import { cubeOptimizer } from './drive.mjs';
import { yardstick } from './yardstick.mjs';

const { values } = parseArgs({ options: { trials: { type: 'string', default: '1000' } } });
const [PARAMETERS, RESIDUALS, trials] = [64, 20_000, Number(values.trials)];

const output = (p, i) =>
  p[i % PARAMETERS] * Math.sin(i) + Math.exp(p[(7 * i + 1) % PARAMETERS] * Math.cos(i)) * p[(i >> 6) % PARAMETERS];
const truth = Array.from({ length: PARAMETERS }, (_, k) => 0.25 + 0.5 * ((k * 0.618) % 1));
const observed = Float64Array.from({ length: RESIDUALS }, (_, i) => output(truth, i) + 0.01 * Math.sin(i * i));

const optimizer = cubeOptimizer(PARAMETERS, { goal: 'fit', budget: trials, seed: 1 });
let convergedAt;
const times = Array.from({ length: trials }, () => {
  const asked = performance.now();
  const { id, params } = optimizer.ask();
  const askMs = performance.now() - asked;
  const p = Object.values(params);
  const residuals = observed.map((value, i) => output(p, i) - value);
  const told = performance.now();
  optimizer.tell(id, { residuals });
  // A campaign asks this after every result, until it is true.
  if (convergedAt === undefined && optimizer.converged) convergedAt = id;
  return askMs + performance.now() - told;
});

const peakMB = Math.round(process.resourceUsage().maxRSS / 1024);
const yardstickMs = yardstick();
const rows = [0, 1, 2, 3, 4].map((fifth) => {
  const part = times.slice((fifth * trials) / 5, ((fifth + 1) * trials) / 5);
  const stepMs = part.reduce((sum, time) => sum + time, 0) / part.length;
  return {
    upTo: ((fifth + 1) * trials) / 5,
    stepMs: Math.round(stepMs),
    yardsticks: +(stepMs / yardstickMs).toFixed(3),
  };
});
console.table(rows);
console.log(JSON.stringify({ yardstickMs: Math.round(yardstickMs), convergedAt, peakMB }));
