// Benchmark: how close a fit's draws and intervals come to the exact model's posterior.
// Arguments: [--held-out] [--plain] [--wide] [--instances 2] [--seed 1] [--only NAME,NAME] [--intervals].
// --plain leaves `posterior` off, --wide keeps 16 trials pending, and --intervals also prints every interval.
import { parseArgs } from 'node:util';
import { Optimizer } from '../dist/index.js';
import { steps } from './calibration/instances.mjs';
import { driveToConvergence, geometricMean, mean, readPeers } from './drive.mjs';
import { problems as heldOut } from './posterior/held-out.mjs';
import { problems as standard } from './posterior/problems.mjs';
import { distance, gap, interval, nearestWholeInterval, quantiles } from './posterior/reference.mjs';
import { cubeTask, fromUnit, heldOutTask, referenceRuns, toUnit } from './posterior/tasks.mjs';
import { printTable } from './table.mjs';

const flag = { type: 'boolean' };
const { values: options } = parseArgs({
  options: {
    ...{ 'held-out': flag, plain: flag, wide: flag, intervals: flag },
    instances: { type: 'string', default: '2' },
    seed: { type: 'string', default: '1' },
    only: { type: 'string' },
  },
});
/** An interval is right if each end is within this share of the reference's width of the reference's end. */
const MAX_GAP = 0.25;
/** A posterior is falsely called known if its distance is above this. */
const MAX_DISTANCE = 0.1;
const [suite, makeTask] = options['held-out'] ? [heldOut, heldOutTask] : [standard, cubeTask];
const problems = suite.filter(({ name }) => !options.only || options.only.split(',').includes(name));
const instances = steps(Number(options.instances), (index) => index);
const intervalRows = [];

function run(problem, index) {
  const task = makeTask(problem, index);
  const [names, ranges] = [Object.keys(task.options.parameters), Object.values(task.options.parameters)];
  const runs = referenceRuns(task);
  const snap = ({ point }) => point.map((unit, k) => toUnit(ranges[k], fromUnit(ranges[k], unit)));
  const halves = runs.map((draws) => draws.map(snap));
  const reference = halves.flat();

  const budget = 25 * (names.length + 2) * (options.wide ? 2 : 1);
  const settings = { goal: 'fit', posterior: !options.plain, budget, seed: Number(options.seed) };
  const optimizer = new Optimizer({ ...task.options, ...settings });
  const simulations = driveToConvergence(optimizer, task.simulate, options.wide ? 16 : 1);
  const { estimates, predictions, posterior, warnings } = optimizer.fit;
  const draws = optimizer.draws(2000)?.map((params) => names.map((name, k) => toUnit(ranges[k], params[name])));

  const mapEnds = ({ low, high }, convert, k) => ({ low: convert(ranges[k], low), high: convert(ranges[k], high) });
  const gaps = names.map((name, k) => {
    const { low, high } = estimates[name];
    const [found, units] = [mapEnds({ low, high }, toUnit, k), reference.map((point) => point[k])];
    const exact = ranges[k].type === 'integer' ? nearestWholeInterval(units, found) : interval(units);
    const [ends, share] = [mapEnds(exact, fromUnit, k), gap(found, exact)];
    intervalRows.push({
      problem: problem.name,
      index,
      name,
      low,
      high,
      exactLow: ends.low,
      exactHigh: ends.high,
      gap: share,
    });
    return share;
  });
  const [lowestLevel] = quantiles(
    runs.flat().map(({ level }) => level),
    [0.01],
  );
  return {
    problem: problem.name,
    index,
    simulations,
    converged: optimizer.converged,
    known: posterior.known,
    distance: draws ? distance(draws, reference) : 1,
    poor: draws ? mean(draws.map((point) => !(task.logDensity(point) >= lowestLevel))) : 1,
    right: mean(gaps.map((share) => share <= MAX_GAP)),
    worstGap: Math.max(...gaps),
    ...(task.derived && { predictionGap: gap(predictions.derived ?? {}, interval(reference.map(task.derived))) }),
    betweenReferences: distance(...halves),
    warnings: [...new Set(warnings.map(({ kind }) => kind))].join(', '),
  };
}

function* runAll() {
  for (const problem of problems) for (const index of instances) yield run(problem, index);
}

const summarise = (method, runs) => ({
  method,
  fits: runs.length,
  simulations: Math.round(geometricMean(runs.map((row) => row.simulations))),
  distance: mean(runs.map((row) => row.distance)),
  poor: mean(runs.map((row) => row.poor)),
});

const ours = printTable(runAll());
if (options.intervals) printTable(intervalRows);
const recorded = readPeers(
  'posterior/peers.jsonl',
  problems.map(({ name }) => name),
  instances,
);
const peers = [...new Set(recorded.map(({ peer }) => peer))];
printTable([
  summarise('gpso', ours),
  ...peers.map((name) =>
    summarise(
      name,
      recorded.filter(({ peer }) => peer === name),
    ),
  ),
]);
const share = (of) => Number(mean(ours.map(of)).toFixed(3));
console.log(
  JSON.stringify({
    converged: share((row) => row.converged),
    falselyKnown: share((row) => row.known && row.distance > MAX_DISTANCE),
    intervalsRight: share((row) => row.right),
    silentlyWrong: share((row) => row.right < 1 && !row.warnings),
    ...(options['held-out'] && { predictionsRight: share((row) => row.predictionGap <= MAX_GAP) }),
  }),
);
