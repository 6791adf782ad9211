// Benchmark: the time of one ask and tell, after 100, 1,000 and 10,000 known points.
// With --long, it runs one search of 10,000 trials instead.
import { parseArgs } from 'node:util';
import { Optimizer } from '../dist/index.js';
import { cubeOptimizer, toParams } from './drive.mjs';
import { sum, uniform } from './problems/instances.mjs';
import { yardstick } from './yardstick.mjs';

const { values: options } = parseArgs({ options: { long: { type: 'boolean', default: false } } });
const DIM = 8;
const f = (x) => sum(x, (v) => (v - 0.3) ** 2 + 0.2 * Math.sin(5 * v));

function milliseconds(work) {
  const start = performance.now();
  work();
  return performance.now() - start;
}

function timeSteps(optimizer, steps) {
  const times = Array.from({ length: steps }, () =>
    milliseconds(() => {
      const { id, params } = optimizer.ask();
      optimizer.tell(id, f(Object.values(params)));
    }),
  );
  return { stepMs: sum(times, (time) => time) / steps, slowestMs: Math.max(...times), best: optimizer.best.value };
}

function afterKnownPoints(points) {
  const next = uniform(points);
  const optimizer = cubeOptimizer(DIM, { budget: 1000, seed: 1 });
  const loadMs = milliseconds(() => {
    for (let i = 0; i < points; i++) {
      const point = Array.from({ length: DIM }, next);
      optimizer.observe(toParams(point), f(point));
    }
    timeSteps(optimizer, 1);
  });
  return { points, loadMs, ...timeSteps(optimizer, 40) };
}

function longSearch() {
  const optimizer = cubeOptimizer(DIM, { budget: 10_001, seed: 1 });
  return [100, 1000, 3000, 9000, 10_000].map((points, stage, stages) => {
    const timed = timeSteps(optimizer, points - (stages[stage - 1] ?? 0));
    const saved = optimizer.toJSON();
    return { points, loadMs: milliseconds(() => Optimizer.fromJSON(saved).ask()), ...timed };
  });
}

const rows = options.long ? longSearch() : [100, 1000, 10_000].map(afterKnownPoints);
const peakMB = Math.round(process.resourceUsage().maxRSS / 1024);

const yardstickMs = yardstick();

const rounded = (row) =>
  Object.fromEntries(Object.entries(row).map(([key, value]) => [key, Number(value.toPrecision(4))]));
const table = rows.map((row) => rounded({ ...row, yardsticks: row.stepMs / yardstickMs }));
console.table(table);
console.log(JSON.stringify({ yardstickMs: Math.round(yardstickMs), peakMB, rows: table }));
