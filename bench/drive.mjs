// Runs the built package on a function of the unit cube.
import { readFileSync } from 'node:fs';
import { Optimizer } from '../dist/index.js';

export const mean = (values) => values.reduce((a, b) => a + b, 0) / values.length;

export const geometricMean = (values) => Math.exp(mean(values.map(Math.log)));

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The recorded runs of other optimisers on these problems and instances. `file` is relative to this folder. */
export function readPeers(file, problems, instances) {
  const lines = readFileSync(new URL(file, import.meta.url), 'utf8')
    .trim()
    .split('\n');
  return lines
    .map((line) => JSON.parse(line))
    .filter((row) => problems.includes(row.problem) && instances.includes(row.instance));
}

export const toParams = (point) => Object.fromEntries(point.map((unit, axis) => [`x${axis}`, unit]));

export function cubeOptimizer(dim, options) {
  const parameters = toParams(Array(dim).fill({ min: 0, max: 1 }));
  return new Optimizer({ parameters, goal: 'minimize', ...options });
}

/**
 * Keeps up to `slots` trials running, each for `duration()` on a simulated clock, and yields the time and the best
 * value whenever one ends. Among equals, the oldest ends first. A trial for which `f` gives null has failed.
 */
export function* drive(optimizer, f, slots, duration = () => 1) {
  const running = [];
  for (let time = 0; !optimizer.done;) {
    for (let trial; running.length < slots && (trial = optimizer.ask());)
      running.push({ trial, ends: time + duration() });
    const { trial, ends } = running.sort((a, b) => a.ends - b.ends).shift();
    time = ends;
    const result = f(Object.values(trial.params));
    if (result === null) optimizer.fail(trial.id);
    else optimizer.tell(trial.id, result);
    yield { time, best: optimizer.best?.value };
  }
}

/** Drives a fit until it has converged or spent its budget, and returns the number of trials that ended. */
export function driveToConvergence(optimizer, f, slots = 1) {
  const steps = drive(optimizer, f, slots);
  let ended = 0;
  while (!optimizer.converged && !steps.next().done) ended++;
  return ended;
}
