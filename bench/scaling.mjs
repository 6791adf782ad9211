// Benchmark: the time to gain four digits with 1 to 64 slots, on a simulated clock.
import { parseArgs } from 'node:util';
import { cubeOptimizer, drive, median } from './drive.mjs';
import { instance, uniform } from './problems/instances.mjs';
import { problems } from './problems/standard.mjs';

const { values: options } = parseArgs({
  options: { instances: { type: 'string', default: '5' }, plot: { type: 'string' } },
});
const SLOTS = [1, 4, 16, 64];
const DIGITS = 4;
const BUDGET = 1000;
// Those on which classic gets there too, at least half the time.
const NAMES = ['peaks2', 'branin2', 'goldstein2', 'hartmann3'];

function race(strategy, slots, task) {
  const next = uniform(task.index);
  const optimizer = cubeOptimizer(task.dim, { budget: BUDGET, seed: task.index, strategy });
  for (const { time, best } of drive(optimizer, task.f, slots, () => 2 + 6 * next())) {
    if (task.digits(best) >= DIGITS) return { time, trials: optimizer.trials.length };
  }
  return { time: Infinity, trials: Infinity };
}

const tasks = problems
  .filter(({ name }) => NAMES.includes(name))
  .flatMap((problem) => Array.from({ length: Number(options.instances) }, (_, index) => instance(problem, index)));
const strategies = ['adaptive', 'classic'];
const rows = strategies.flatMap((strategy) =>
  SLOTS.map((slots) => {
    const runs = tasks.map((task) => race(strategy, slots, task));
    return {
      strategy,
      slots,
      seconds: Number(median(runs.map(({ time }) => time)).toFixed(1)),
      trials: median(runs.map(({ trials }) => trials)),
      reached: `${runs.filter(({ time }) => time < Infinity).length} of ${runs.length}`,
    };
  }),
);
console.table(rows);
console.log(JSON.stringify(rows));

if (options.plot) {
  const { writePlot } = await import('./plot.mjs');
  const curve = (name) =>
    rows.filter(({ strategy }) => strategy === name).map(({ slots, seconds }) => [slots, seconds]);
  writePlot(options.plot, {
    title: `Median time to gain ${DIGITS} digits, with trials of 2 to 8 s`,
    x: { name: 'Worker slots', type: 'log', logBase: 4 },
    y: { name: 'Simulated seconds', type: 'log' },
    series: Object.fromEntries(strategies.map((name) => [name, curve(name)])),
  });
}
