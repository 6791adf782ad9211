import { inverse, Matrix } from 'ml-matrix';
import { Random } from '../../../src/linalg/random.js';
import { Optimizer } from '../../../src/search/optimizer/optimizer.js';

export const times = Array.from({ length: 60 }, (_, i) => i / 10);

export function normals(count, seed) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => random.normal());
}

/** Residuals against the model's own outputs at `truth`, plus seeded errors of deviation `sigma`. */
export function against(model, truth, sigma = 0.05, seed = 1) {
  const errors = normals(times.length, seed);
  const observed = times.map((t, i) => model(truth, t) + sigma * errors[i]);
  return (params) => times.map((t, i) => model(params, t) - observed[i]);
}

export const decay = ({ a, k, c }, t) => a * Math.exp(-k * t) + c;
export const DECAY = { a: 3, k: 0.8, c: 0.5 };
export const decayParameters = {
  a: { min: 0, max: 10 },
  k: { min: 0.05, max: 20, scale: 'log' },
  c: { min: -2, max: 2 },
};

/** Runs until it has converged, with `width` trials pending. `simulate` returns residuals, a result, or null to fail. */
export function fit(simulate, options, width = 1) {
  const optimizer = options instanceof Optimizer ? options : new Optimizer({ goal: 'fit', budget: 200, ...options });
  const pending = [];
  while (!optimizer.done && !optimizer.converged) {
    for (let trial; pending.length < width && (trial = optimizer.ask());) pending.push(trial);
    const { id, params } = pending.shift();
    const result = simulate(params, id);
    if (result === null) optimizer.fail(id, 'crashed');
    else optimizer.tell(id, Array.isArray(result) ? { residuals: result } : result);
  }
  return optimizer;
}

/** The least squares answer by Gauss-Newton on central differences, from a start that is close. */
export function reference(residuals, start, variance) {
  const names = Object.keys(start);
  const at = { ...start };
  let [covariance, jacobian, squares] = [];
  for (let round = 0; round < 30; round++) {
    const here = residuals(at);
    const moved = (name, step) => residuals({ ...at, [name]: at[name] + step });
    jacobian = new Matrix(names.map((name) => moved(name, 1e-6)))
      .sub(names.map((name) => moved(name, -1e-6)))
      .div(2e-6);
    const unscaled = inverse(jacobian.mmul(jacobian.transpose()));
    const step = unscaled.mmul(jacobian).mmul(Matrix.columnVector(here));
    names.forEach((name, k) => (at[name] -= step.get(k, 0)));
    squares = here.reduce((sum, r) => sum + r * r, 0);
    covariance = unscaled.mul(variance ?? squares / (here.length - names.length));
  }
  const estimates = names.map((name, k) => [name, { value: at[name], standardError: Math.sqrt(covariance.get(k, k)) }]);
  return { estimates: Object.fromEntries(estimates), covariance, jacobian, squares };
}

/** The largest gap between two sets of estimates: in standard errors, and as a share of the standard error. */
export function gaps(found, { estimates }) {
  const pairs = Object.entries(estimates).map(([name, right]) => [found[name], right]);
  return {
    value: Math.max(...pairs.map(([a, b]) => Math.abs(a.value - b.value) / b.standardError)),
    standardError: Math.max(...pairs.map(([a, b]) => Math.abs(a.standardError / b.standardError - 1))),
  };
}

export const kinds = (optimizer) => optimizer.fit.warnings.map(({ kind }) => kind);
