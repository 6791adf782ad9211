// Benchmark: simulations until a model fits its data, and how often the 95% intervals hold the truth.
// Arguments: [--wide] [--instances 5] [--only NAME,NAME]. With --wide, it counts rounds on 16 workers.
// With --messy wide,rounded,noisy it judges final answers under each mess, on 3 instances of the smaller models.
import { parseArgs } from 'node:util';
import { instance, squares } from './calibration/instances.mjs';
import { scoreMesses } from './calibration/messy.mjs';
import { problems as suite } from './calibration/problems.mjs';
import { cubeOptimizer, drive, geometricMean, mean, readPeers } from './drive.mjs';

const { values: options } = parseArgs({
  options: {
    wide: { type: 'boolean' },
    messy: { type: 'string' },
    instances: { type: 'string' },
    only: { type: 'string' },
  },
});
const [width, cost] = options.wide ? [16, 'rounds'] : [1, 'simulations'];
const instances = [...Array(Number(options.instances ?? (options.messy ? 3 : 5))).keys()];
const problems = suite.filter(({ name, truth }) =>
  options.only ? options.only.split(',').includes(name) : !options.messy || truth.length <= 20,
);

/** One at a time, it goes on until the search says that it has converged; with --wide, until the fit is good. */
function run(problem, index) {
  const task = instance(problem, index);
  const optimizer = cubeOptimizer(task.dim, { goal: 'fit', budget: task.budget * (options.wide ? 3 : 1), seed: index });
  let [ended, good] = [0, null];
  const simulate = (point) => {
    const residuals = task.residuals(point);
    ended++;
    if (squares(residuals) <= task.goodEnough) good ??= Math.ceil(ended / width);
    return { residuals };
  };
  const steps = drive(optimizer, simulate, width);
  while (!steps.next().done) if (options.wide ? good : optimizer.converged) break;
  const { converged, estimates } = optimizer;
  const holds = (truth, axis) => estimates?.[`x${axis}`].low <= truth && truth <= estimates[`x${axis}`].high;
  const coverage = mean(task.truth.map(holds));
  return { peer: 'gpso', problem: problem.name, budget: task.budget, [cost]: good, ended, converged, coverage };
}

function scoreClean() {
  const names = problems.map(({ name }) => name);
  const ours = problems.flatMap((problem) => instances.map((index) => run(problem, index)));
  const rows = [...ours, ...readPeers('calibration/peers.jsonl', names, instances)];
  const typical = (values) => Number(geometricMean(values).toFixed(1));

  function scores(runs) {
    const costOf = (row) => row[cost] ?? (options.wide ? 100 : 2 * row.budget);
    const score = (name) => typical(runs.filter(({ peer }) => peer === name).map(costOf));
    return Object.fromEntries(runs.map(({ peer }) => [peer, score(peer)]));
  }

  const share = (of) => Number(mean(ours.map(of)).toFixed(3));
  const stopping = {
    untilConverged: typical(ours.map(({ ended }) => ended)),
    converged: share((row) => row.converged),
    wronglyConverged: share((row) => row.converged && row[cost] === null),
    coverage: share((row) => row.coverage),
  };
  const byProblem = names.map((name) => [name, scores(rows.filter(({ problem }) => problem === name))]);
  console.log(`Geometric mean of the ${cost} until a good fit`);
  console.table({ ...Object.fromEntries(byProblem), all: scores(rows) });
  console.log(
    JSON.stringify({ ...scores(rows), good: share((row) => row[cost] !== null), ...(!options.wide && stopping) }),
  );
}

if (options.messy) scoreMesses(options.messy.split(','), problems, instances);
else scoreClean();
