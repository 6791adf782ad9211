// Benchmark: the time of one step among 150 parameters, and of a proposal in a batch of 1,000.
// Arguments: [--parameters 150] [--batch 1000].
import { parseArgs } from 'node:util';
import { cubeOptimizer } from './drive.mjs';
import { sum } from './problems/instances.mjs';
import { yardstick } from './yardstick.mjs';

const { values: options } = parseArgs({
  options: { parameters: { type: 'string', default: '150' }, batch: { type: 'string', default: '1000' } },
});
// A long curved valley, so that the search is still at work when it is timed.
const f = (x) => sum(x.slice(1), (v, i) => 100 * (3 * v - 1 - (3 * x[i] - 1) ** 2) ** 2 + (2 - 3 * x[i]) ** 2);
const rounded = (value) => Number(value.toPrecision(3));

function meanMilliseconds(times, work) {
  const start = performance.now();
  for (let k = 0; k < times; k++) work();
  return (performance.now() - start) / times;
}

function timeSteps(optimizer, steps) {
  return meanMilliseconds(steps, () => {
    const { id, params } = optimizer.ask();
    optimizer.tell(id, f(Object.values(params)));
  });
}

const batches = [2, 6, 10].map((parameters) => {
  const optimizer = cubeOptimizer(parameters, { budget: 100_000, seed: 1 });
  timeSteps(optimizer, 10 * parameters);
  const stepMs = timeSteps(optimizer, 20);
  const inBatchMs = meanMilliseconds(Number(options.batch), () => optimizer.ask());
  return { parameters, stepMs: rounded(stepMs), inBatchMs: rounded(inBatchMs), share: rounded(inBatchMs / stepMs) };
});
console.table(batches);

// The last stretch is long enough to include a global step.
const parameters = Number(options.parameters);
const optimizer = cubeOptimizer(parameters, { budget: 10 * parameters, seed: 1 });
timeSteps(optimizer, 8 * parameters);
const stepMs = rounded(timeSteps(optimizer, 2 * parameters));
const peakMB = Math.round(process.resourceUsage().maxRSS / 1024);
console.log(
  JSON.stringify({
    batches,
    large: { parameters, trials: 10 * parameters, stepMs, yardsticks: rounded(stepMs / yardstick()), peakMB },
  }),
);
