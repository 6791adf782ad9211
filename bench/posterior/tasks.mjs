// A task is a fit as a user poses it, with its exact posterior. It has the optimiser's `options`, and these functions:
// `simulate(values)` for the optimiser, and `logDensity(point)` and `derived(point)` on the unit cube for the reference.
import { instance, normalFrom, squares } from '../calibration/instances.mjs';
import { toParams } from '../drive.mjs';
import { hash, sum, uniform } from '../problems/instances.mjs';
import { twoRuns } from './reference.mjs';
import { sampleByTempering } from './sampler.mjs';

/** The value at a share of a parameter's range, on its own scale. Each whole number has an equal share. */
export function fromUnit({ min, max, scale, type }, unit) {
  if (type === 'integer') return Math.min(max, min + Math.floor(unit * (max - min + 1)));
  return scale === 'log' ? min * (max / min) ** unit : min + unit * (max - min);
}

export function toUnit({ min, max, scale, type }, value) {
  if (type === 'integer') return (value - min + 0.5) / (max - min + 1);
  return scale === 'log' ? Math.log(value / min) / Math.log(max / min) : (value - min) / (max - min);
}

/** Residuals of known deviation give a normal likelihood. An unknown one is integrated out under Jeffreys' prior. */
export function logLikelihood(residuals, series) {
  if (!series) return -squares(residuals) / 2;
  let end = 0;
  return sum(series, ({ count }) => (-count / 2) * Math.log(squares(residuals.slice(end, (end += count)))));
}

/** Samples linear parameters in their logarithms, with the Jacobian, since the sampler cannot follow a thin curve. */
function sampleInLogs(logDensity, ranges, seed) {
  const valuesAt = (point) => point.map((unit, k) => fromUnit({ ...ranges[k], scale: 'log' }, unit));
  const toLinear = (point) => valuesAt(point).map((value, k) => toUnit(ranges[k], value));
  const inLogs = (point) => logDensity(toLinear(point)) + sum(valuesAt(point), Math.log);
  return sampleByTempering(inLogs, ranges.length, seed)
    .map(({ point }) => toLinear(point))
    .map((point) => ({ point, level: logDensity(point) }));
}

/** Two independent samples of a task's exact posterior. */
export function referenceRuns({ options, logDensity, isStraightInLogs }) {
  const ranges = Object.values(options.parameters);
  const sample = isStraightInLogs
    ? (seed) => sampleInLogs(logDensity, ranges, seed)
    : (seed) => sampleByTempering(logDensity, ranges.length, seed);
  return twoRuns(logDensity, ranges.length, sample);
}

/** A model of problems.mjs, on the unit cube and with known deviations. */
export function cubeTask(problem, index) {
  const { dim, residuals } = instance(problem, index);
  return {
    options: { parameters: toParams(Array(dim).fill({ min: 0, max: 1 })), residuals: { standardized: true } },
    simulate: (point) => ({ residuals: residuals(point) }),
    logDensity: (point) => logLikelihood(residuals(point)),
  };
}

/** A model of held-out.mjs, with its observations drawn afresh for each index. */
export function heldOutTask(problem, index) {
  const { parameters, truth, model, series, constraints, derived, isAllowed, blur = (output) => output } = problem;
  const ranges = Object.values(parameters);
  const normal = normalFrom(uniform(hash(problem.name) + 7919 * index));
  const sigma = model(truth).map(problem.sigma);
  const observed = model(truth).map((output, i) => output + sigma[i] * normal());
  const residualsOf = (outputs) => outputs.map((output, i) => (output - observed[i]) / (series ? 1 : sigma[i]));
  const valuesAt = (point) => point.map((unit, k) => fromUnit(ranges[k], unit));
  return {
    options: {
      parameters,
      ...(constraints && { constraints }),
      residuals: series ? { series } : { standardized: true },
    },
    simulate(values) {
      const outputs = model(values)?.map((output) => blur(output, normal));
      return outputs ? { residuals: residualsOf(outputs), derived: derived(values) } : null;
    },
    logDensity(point) {
      const values = valuesAt(point);
      const outputs = isAllowed?.(values) === false ? null : model(values);
      if (!outputs) return -Infinity;
      const penalty = sum(ranges, ({ prior }, k) => (prior ? ((values[k] - prior.mean) / prior.sigma) ** 2 : 0));
      return logLikelihood(residualsOf(outputs), series) - penalty / 2;
    },
    derived: (point) => derived(valuesAt(point)),
    isStraightInLogs: problem.isStraightInLogs,
  };
}
