// Benchmark: the time of one step of a large fit, and of one step and one report of a posterior.
// Arguments: [--only fit,posterior] [--trials N].
import { execFileSync } from 'node:child_process';
import { parseArgs } from 'node:util';
import { cubeOptimizer, mean } from './drive.mjs';
import { printTable } from './table.mjs';
import { yardstick } from './yardstick.mjs';

const CASES = {
  fit: { parameters: 64, residuals: 20_000, noise: 0.01, trials: 1000 },
  // So much noise leaves the posterior wide and curved, which keeps its rounds going.
  posterior: { parameters: 20, residuals: 200, noise: 0.7, trials: 600, posterior: true },
};
const { values: options } = parseArgs({
  options: { only: { type: 'string', default: Object.keys(CASES).join() }, trials: { type: 'string' } },
});

function timed(work) {
  const start = performance.now();
  return [work(), performance.now() - start];
}

function measure(name) {
  if (!Object.hasOwn(CASES, name))
    throw new Error(`There is no case "${name}". Use ${Object.keys(CASES).join(' or ')}.`);
  const { parameters, residuals: count, noise, posterior = false } = CASES[name];
  const trials = Number(options.trials ?? CASES[name].trials);
  const output = (p, i) =>
    p[i % parameters] * Math.sin(i) + Math.exp(p[(7 * i + 1) % parameters] * Math.cos(i)) * p[(i >> 6) % parameters];
  const truth = Array.from({ length: parameters }, (_, k) => 0.25 + 0.5 * ((k * 0.618) % 1));
  const observed = Float64Array.from({ length: count }, (_, i) => output(truth, i) + noise * Math.sin(i * i));

  const optimizer = cubeOptimizer(parameters, { goal: 'fit', posterior, budget: trials, seed: 1 });
  let convergedAt;
  const times = Array.from({ length: trials }, () => {
    const [{ id, params }, askMs] = timed(() => optimizer.ask());
    const p = Object.values(params);
    const residuals = observed.map((value, i) => output(p, i) - value);
    const [, tellMs] = timed(() => {
      optimizer.tell(id, { residuals });
      // A campaign asks this after every result, until it is true.
      if (convergedAt === undefined && optimizer.converged) convergedAt = id;
    });
    return askMs + tellMs;
  });
  const [, reportMs] = timed(() => optimizer.fit);

  const peakMB = Math.round(process.resourceUsage().maxRSS / 1024);
  const yardstickMs = yardstick();
  const row = (what, part) => ({
    [name]: what,
    'mean, ms': Math.round(mean(part)),
    'mean, yardsticks': mean(part) / yardstickMs,
    'worst, yardsticks': Math.max(...part) / yardstickMs,
  });
  const ends = [0, 1, 2, 3, 4, 5].map((fifth) => Math.round((fifth * trials) / 5));
  printTable([
    ...ends.slice(1).map((end, i) => row(`steps ${ends[i] + 1} to ${end}`, times.slice(ends[i], end))),
    row('steps until converged', times.slice(0, convergedAt)),
    row('all steps', times),
    row('the last report', [reportMs]),
  ]);
  console.log(`${JSON.stringify({ yardstickMs: Math.round(yardstickMs), convergedAt, peakMB })}\n`);
}

const names = options.only.split(',');
if (names.length === 1) measure(names[0]);
// Peak memory belongs to a process, so each case gets its own.
else
  for (const name of names)
    execFileSync(process.execPath, [...process.execArgv, ...process.argv.slice(1), '--only', name], {
      stdio: 'inherit',
    });
