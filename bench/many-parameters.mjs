// Benchmark: digits gained on problems of 12 to 150 parameters, beside other optimisers.
// Arguments: [--wide] [--instances 2] [--only NAME,NAME]. With --wide, 128 trials are pending.
import { parseArgs } from 'node:util';
import { cubeOptimizer, drive, mean, readPeers } from './drive.mjs';
import { instance } from './problems/instances.mjs';
import { problems as suite } from './problems/large.mjs';

const { values: options } = parseArgs({
  options: { wide: { type: 'boolean' }, instances: { type: 'string', default: '2' }, only: { type: 'string' } },
});
const width = options.wide ? 128 : 1;
const instances = [...Array(Number(options.instances)).keys()];
const problems = suite
  .filter(({ box }) => !options.wide || box.length <= 40)
  .filter(({ name }) => !options.only || options.only.split(',').includes(name));

function run(problem, index) {
  const task = instance(problem, index);
  const optimizer = cubeOptimizer(task.dim, { budget: 10 * (options.wide ? width : task.dim), seed: index });
  const { best } = [...drive(optimizer, task.f, width)].at(-1);
  return { peer: 'gpso', problem: problem.name, digits: task.digits(best) };
}

const names = problems.map(({ name }) => name);
const rows = [
  ...problems.flatMap((problem) => instances.map((index) => run(problem, index))),
  ...readPeers('problems/large-peers.jsonl', names, instances)
    .filter((row) => row.width === width)
    .map((row) => ({ ...row, digits: Object.values(row.digits).at(-1) })),
];

function scores(runs) {
  const score = (name) => mean(runs.filter(({ peer }) => peer === name).map(({ digits }) => digits));
  return Object.fromEntries(runs.map(({ peer }) => [peer, Number(score(peer).toFixed(2))]));
}

const byProblem = names.map((name) => [name, scores(rows.filter(({ problem }) => problem === name))]);
console.table({ ...Object.fromEntries(byProblem), mean: scores(rows) });
console.log(JSON.stringify(scores(rows)));
