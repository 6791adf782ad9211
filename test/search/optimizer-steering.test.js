import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Optimizer } from '../../src/index.js';
import { Random } from '../../src/linalg/random.js';

const unit = { min: 0, max: 1 };
const bowl = ({ x, y, z = 0 }) => (x - 1.4) ** 2 + (y - 0.3) ** 2 + z ** 2;
const copyOf = (optimizer) => Optimizer.fromJSON(JSON.stringify(optimizer));

function run(optimizer, objective = bowl) {
  for (let trial; (trial = optimizer.ask());) optimizer.tell(trial.id, objective(trial.params));
  return optimizer;
}
const start = (more) => new Optimizer({ parameters: { x: unit, y: unit }, goal: 'minimize', budget: 10, ...more });

test('an added setting comes next, with all its repeats, and is charged', () => {
  const optimizer = start({ budget: 4, repeats: 2 });
  const first = optimizer.ask();
  optimizer.add({ x: 0.1, y: 0.9 });
  const next = [optimizer.ask(), optimizer.ask(), optimizer.ask(), optimizer.ask()].map((trial) => trial?.params);
  expect(next).toEqual([first.params, { x: 0.1, y: 0.9 }, { x: 0.1, y: 0.9 }, undefined]);
  expect(() => optimizer.add({ x: 2, y: 0 })).toThrow('must be from 0 to 1');
});

test('a discarded result has no effect on what follows, and can be brought back', () => {
  const [honest, misled] = [0.5, -100].map((value) => {
    const optimizer = run(start({ budget: 7 }));
    optimizer.tell(optimizer.retry(3).id, value);
    optimizer.discard(3);
    optimizer.budget = 12;
    return run(optimizer);
  });
  expect(misled.trials.slice(3)).toEqual(honest.trials.slice(3));
  expect(misled.trials[2]).toMatchObject({ value: -100, discarded: true });
  expect(misled.best).toEqual(honest.best);
  misled.undiscard(3);
  expect(misled.best.id).toBe(3);
});

test('a pending trial that is discarded frees its place in the budget', () => {
  const optimizer = start({ budget: 1 });
  optimizer.discard(optimizer.ask().id);
  expect(() => optimizer.tell(1, 0)).toThrow('was discarded');
  expect(run(optimizer)).toMatchObject({ done: true, best: { id: 2 } });
  expect(() => optimizer.undiscard(1)).toThrow('place in the budget');
});

test('an update widens, narrows and adds a parameter, and one that is refused changes nothing', () => {
  const optimizer = run(start());
  const parameters = { x: { min: 0.6, max: 2 }, y: unit, z: { min: -1, max: 1 } };
  const saved = JSON.stringify(optimizer);
  expect(() => optimizer.update({ parameters })).toThrow('"z" is new');
  expect(() => optimizer.update({ goal: 'maximize' })).toThrow('goal cannot change');
  expect(() => optimizer.update({ parameters: { x: unit } })).toThrow('"y" cannot be removed');
  expect(JSON.stringify(optimizer)).toBe(saved);

  run(optimizer.update({ parameters, budget: 30, start: [{ x: 2, y: 0, z: 1 }] }, { z: 0 }));
  const { trials, best } = optimizer;
  for (const { params, outside = false } of trials.slice(0, 10))
    expect([params.z, outside]).toEqual([0, params.x < 0.6]);
  expect(trials[10].params).toEqual({ x: 2, y: 0, z: 1 });
  expect(best.value).toBeLessThan(1e-3);
});

test('stagnation on a bound does not count as converged once the bound is moved', () => {
  const optimizer = run(start({ budget: 60, strategy: 'random' }), () => 1);
  expect(optimizer.converged).toBe(true);
  expect(copyOf(optimizer.update({ parameters: { x: { min: 0, max: 2 }, y: unit } })).converged).toBe(false);
});

test('a fit is saved with its residuals, and damaged ones are refused', () => {
  const residualsAt = ({ x, y }) => ({ residuals: [1, 2, 3, 4, 5].map((t) => x * Math.exp(-y * t) - 0.6 / t) });
  const parameters = { x: { ...unit, prior: { mean: 0.8, sigma: 1 } }, y: unit };
  const optimizer = run(start({ goal: 'fit', parameters, budget: 8 }), residualsAt);
  const saved = optimizer.toJSON();
  const copy = copyOf(optimizer);
  for (const each of [optimizer, copy]) run(Object.assign(each, { budget: 14 }), residualsAt);
  expect([copy.trials, copy.fit]).toEqual([optimizer.trials, optimizer.fit]);
  for (const residuals of ['!', saved.trials[1].residuals.slice(0, 32)]) {
    expect(() =>
      Optimizer.fromJSON({ ...saved, trials: saved.trials.with(1, { ...saved.trials[1], residuals }) }),
    ).toThrow('damaged');
  }
});

test.each(['adaptive', 'classic', 'random', 'fit'])('a steered %s search saved in version 2 opens whole', (name) => {
  const saved = JSON.parse(readFileSync(new URL('../fixtures/optimizer-v2.json', import.meta.url), 'utf8'))[name];
  const optimizer = Optimizer.fromJSON(saved);
  expect(optimizer.toJSON()).toMatchObject({ trials: saved.trials, memory: saved.memory });
  const residualsAt = ({ x, y }) => [x - 0.3, y - 0.7, x * y - 0.2, x + y - 1.1];
  const resultAt = (params) =>
    name === 'fit' ? { residuals: residualsAt(params) } : Math.hypot(...residualsAt(params));
  optimizer.tell(16, resultAt(saved.trials[15].params));
  expect(run(optimizer, resultAt).trials).toHaveLength(20);
  expect(optimizer.trials[16].params).toEqual({ x: 1.5, y: 0.5 });
});

test('a fit saved in version 3 with its posterior opens whole, and goes on until it has converged', () => {
  const saved = JSON.parse(readFileSync(new URL('../fixtures/optimizer-v3.json', import.meta.url), 'utf8')).posterior;
  const optimizer = Optimizer.fromJSON(saved);
  expect(optimizer.toJSON()).toMatchObject({
    options: { posterior: true },
    trials: saved.trials,
    memory: saved.memory,
  });
  const simulate = ({ x, y }) => ({
    residuals: [x - 0.3, y - 0.7, x * y - 0.2, x + y - 1.1, x * x - 0.15, y - 0.6, x - y + 0.3],
    area: x * y,
  });
  for (let trial = saved.trials.at(-1); trial; trial = !optimizer.converged && optimizer.ask())
    optimizer.tell(trial.id, simulate(trial.params));
  expect(optimizer.converged).toBe(true);
});

describe.each([
  ['adaptive', {}],
  ['a fit', { goal: 'fit' }],
  ['classic', { strategy: { name: 'classic', depth: 2, fitHyperparameters: false } }],
  ['random with repeats', { strategy: 'random', repeats: 3 }],
])('%s under random steering', (_, options) => {
  const spaces = [
    { x: unit, y: unit, m: { choices: ['a', 'b'] } },
    { x: { min: 0.3, max: 2 }, y: { value: 0.5 }, m: { choices: ['a', 'b', 'c'] } },
    { x: { min: 0.01, max: 1, scale: 'log' }, y: unit, m: { choices: ['b'] } },
  ];
  const resultAt = ({ x, y }) => (options.goal ? { residuals: [x - 0.4, y - 0.3, x * y, 0.1] } : bowl({ x, y }));

  test.each([1, 2])('keeps the budget exact, and a copy in step (seed %i)', (seed) => {
    const random = new Random(seed);
    const optimizer = start({ parameters: spaces[0], budget: 24, ...options });
    const pick = (test) =>
      optimizer.trials.filter(test).map((trial, _, all) => all[random.integerBelow(all.length)])[0];
    const isOpen = ({ status, discarded }) => status === 'pending' && !discarded;
    const unless = (trial, act) => trial && act(trial);
    const tell = ({ id, params }) => optimizer.tell(id, resultAt(params));
    const steering = [
      () =>
        unless(
          pick(({ outside }) => !outside),
          ({ params }) => optimizer.add(params),
        ),
      () => unless(pick(Boolean), ({ id }) => optimizer.discard(id)),
      () =>
        unless(
          pick(({ discarded, status }) => discarded && status !== 'pending'),
          ({ id }) => optimizer.undiscard(id),
        ),
      () =>
        unless(
          pick(({ status, outside }) => status !== 'pending' && !outside),
          ({ id }) => optimizer.retry(id),
        ),
      () => optimizer.update({ parameters: spaces[random.integerBelow(spaces.length)] }),
    ];
    while (!optimizer.done) {
      const draw = random.uniform();
      if (draw < 0.2) steering[random.integerBelow(steering.length)]();
      else if (draw < 0.6) unless(pick(isOpen), tell);
      else if (draw < 0.8) optimizer.ask();
      else expect(copyOf(optimizer).ask()).toEqual(optimizer.ask());
    }
    const { trials, best } = optimizer;
    const usable = trials.filter((trial) => !trial.discarded && !trial.outside && !trial.unrepeatable);
    expect(trials.filter(({ status }) => status !== 'pending')).toHaveLength(24);
    expect(best?.value ?? Infinity).toBe(Math.min(...usable.map(({ value }) => value)));
  });
});
