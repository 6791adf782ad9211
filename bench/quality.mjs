// Benchmark: digits gained on problems of 2 to 20 parameters, beside other optimisers.
import { parseArgs } from 'node:util';
import { cubeOptimizer, drive, mean, readPeers } from './drive.mjs';
import { instance } from './problems/instances.mjs';

const { values: options } = parseArgs({
  options: {
    suite: { type: 'string', default: 'standard' },
    strategies: { type: 'string', default: 'adaptive' },
    wide: { type: 'boolean', default: false },
    instances: { type: 'string' },
    first: { type: 'string', default: '0' },
    only: { type: 'string' },
    plot: { type: 'string' },
  },
});
const [width, budget] = options.wide ? [16, 160] : [1, 100];
const count = Number(options.instances ?? (options.wide ? 3 : 5));
const instances = Array.from({ length: count }, (_, k) => Number(options.first) + k);
const marks = [budget / 2, budget];
const strategies = options.strategies.split(',');
const { problems: suite } = await import(`./problems/${options.suite}.mjs`);
const problems = suite.filter(({ name }) => !options.only || options.only.split(',').includes(name));

/** `digits[n]` is the score after n evaluations. */
function run(strategy, problem, index) {
  const task = instance(problem, index);
  const optimizer = cubeOptimizer(task.dim, { budget, seed: index, strategy });
  const digits = [0, ...Array.from(drive(optimizer, task.f, width), ({ best }) => task.digits(best))];
  return { peer: `gpso ${strategy}`, problem: problem.name, instance: index, digits };
}

const ours = strategies.flatMap((strategy) =>
  problems.flatMap((problem) => instances.map((index) => run(strategy, problem, index))),
);
const names = problems.map(({ name }) => name);
const theirs = readPeers('problems/peers.jsonl', names, instances).filter((row) => row.width === width);
const namesIn = (rows) => [...new Set(rows.map(({ peer }) => peer))];
const rows = [...ours, ...theirs];

function score(peer, mark, problem) {
  const runs = rows.filter((row) => row.peer === peer && (!problem || row.problem === problem));
  return Number(mean(runs.map(({ digits }) => digits[mark])).toFixed(2));
}

const summary = {};
for (const mark of marks) {
  const scores = (problem) => Object.fromEntries(namesIn(rows).map((peer) => [peer, score(peer, mark, problem)]));
  summary[mark] = scores();
  console.log(`Digits after ${mark} evaluations, ${width} at a time`);
  console.table({ ...Object.fromEntries(problems.map(({ name }) => [name, scores(name)])), mean: summary[mark] });
}
console.log(JSON.stringify(summary));

if (options.plot) {
  const { writePlot } = await import('./plot.mjs');
  const curve = (counts) => (peer) => [peer, counts.map((count) => [count, score(peer, count)])];
  writePlot(options.plot, {
    title: `Mean digits over ${problems.length} problems, ${width} at a time`,
    x: { name: 'Evaluations', max: budget },
    y: { name: 'Digits gained', max: 6 },
    series: Object.fromEntries([
      ...namesIn(ours).map(curve([...Array(budget + 1).keys()])),
      ...namesIn(theirs).map(curve(marks)),
    ]),
  });
}
