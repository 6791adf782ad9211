// A user's program, which is checked under strict against the installed package and then run.
import { GaussianProcess, GeneralizedLinearModel, optimize, Optimizer, type Interval } from 'gpso';

const parameters = { x: { min: -1, max: 1 } };

const optimizer = new Optimizer({ parameters, goal: 'minimize', budget: 100, seed: 1, strategy: 'adaptive' });
optimizer.observe({ x: 0.2 }, 1.7);
const trial = optimizer.ask();
if (trial) optimizer.tell(trial.id, 0.42);
const failing = optimizer.ask();
if (failing) optimizer.fail(failing.id, 'no licence');
const told: number | undefined = optimizer.best?.value;

const { best } = await optimize(({ x }) => x * x, { parameters, goal: 'minimize', budget: 50 });
const found: number | undefined = best?.params.x;

new Optimizer({
  parameters: { ribs: { min: 2, max: 12, type: 'integer' }, alloy: { choices: ['al6061', 'ti64'] } },
  goal: 'maximize',
  budget: 10,
  strategy: { name: 'classic', explore: 'tree', depth: 5, updateCycle: 1, fitHyperparameters: true, standardize: true },
});

const x = [
  [0, 0, 1],
  [0, 1, 0],
  [1, 0, 0],
];
const t = [1, 2, 3];
const gp = new GaussianProcess({ inputs: 3, covariance: 'sqexp', prior: { mean: 0, variance: 1 } });
gp.weights = [0, -2, 0, 0, 0, 0];
const gpError: number = gp.error(x, t) + gp.gradient(x, t)[0];
gp.fit(x, t);
const { mean, variance } = gp.condition(x, t).predict(x);

const labels = [
  [0, 1],
  [1, 0],
  [1, 1],
];
const glm = new GeneralizedLinearModel({ inputs: 3, outputs: 2, activation: 'logistic', prior: 0.1 });
glm.weights = new Array<number>(8).fill(0);
const glmError: number = glm.error(x, labels) + glm.gradient(x, labels)[0];
glm.fit(x, labels);
const probability: number = glm.predict(x)[0][1];

console.log(JSON.stringify({ told, found, numbers: [gpError, mean[0], variance[0], glmError, probability] }));

export function posterior(): [number | undefined, Interval | undefined] {
  const fit = new Optimizer({ parameters, goal: 'fit', budget: 100, posterior: true });
  return [fit.draws(10)?.[0].x, fit.predictions?.peak];
}

/** Types that had decayed to `any` would let these through. */
export function mistakes(): void {
  // @ts-expect-error: not a goal
  new Optimizer({ parameters, goal: 'sideways', budget: 1 });
  // @ts-expect-error: not a parameter
  void optimize(({ y }) => y, { parameters, goal: 'minimize', budget: 1 });
  // @ts-expect-error: not a covariance
  new GaussianProcess({ inputs: 1, covariance: 'cubic' });
}
