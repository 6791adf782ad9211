import { expect, test } from 'vitest';
import { Optimizer } from '../../src/search/optimizer/optimizer.js';
import { create, distinct, drive, driveWide, q, settings, throughJson, unit } from './helpers.js';

const askAll = (optimizer, count) => Array.from({ length: count }, () => optimizer.ask());

test.each([
  ['one objective', {}, q],
  ['two', { goal: { a: 'minimize', b: 'minimize' } }, (params) => ({ a: q(params), b: params.x })],
])(
  'with %s, most of a large batch is planned ahead, and all of it is allowed and distinct',
  (_, options, objective) => {
    const optimizer = drive(create({ budget: 420, constraints: ['x + y <= 1.5'], ...options }), objective, 12);
    askAll(optimizer, 400);
    expect(distinct(optimizer)).toBe(412);
    expect(settings(optimizer).filter(({ x, y }) => x + y > 1.5)).toEqual([]);
    expect(optimizer.toJSON().memory.state.batched).toBeGreaterThan(370);
  },
);

test('a fit leaves most of a large batch to planned points, and still converges', () => {
  const residuals = ({ x, y }) => ({ residuals: [x - 0.3, y - 0.6, Math.sin(5 * x * y) - Math.sin(0.9)] });
  const optimizer = drive(create({ goal: 'fit', budget: 1200 }), residuals, 6);
  const pending = askAll(optimizer, 400);
  expect(optimizer.toJSON().memory.state.batched).toBeGreaterThan(370);
  while (pending.length > 0) {
    const { id, params } = pending.shift();
    optimizer.tell(id, residuals(params));
    pending.push(...askAll(optimizer, 1).filter(Boolean));
  }
  // Only the best runs twice, to check that its residuals repeat.
  const { best, trials } = optimizer;
  expect(trials.filter(({ params }) => params.x === best.params.x && params.y === best.params.y)).toHaveLength(2);
  expect(distinct(optimizer)).toBe(1199);
  expect(optimizer.best.value).toBeLessThan(1e-8);
});

test('with a thousand pending, slots that are refilled one by one share fits too', () => {
  const optimizer = drive(create({ budget: 2000 }), q, 12);
  const pending = askAll(optimizer, 1000);
  const { batched } = optimizer.toJSON().memory.state;
  for (const { id, params } of pending.slice(0, 400)) {
    optimizer.tell(id, q(params));
    optimizer.ask();
  }
  expect(optimizer.toJSON().memory.state.batched - batched).toBeGreaterThan(340);
  expect(distinct(optimizer)).toBe(1412);
});

test('a search that is restored in the middle of a batch goes on exactly', () => {
  const optimizer = drive(create({ budget: 120 }), q, 12);
  const pending = askAll(optimizer, 40);
  while (optimizer.toJSON().memory.state.batch.points.length < 3) pending.push(optimizer.ask());
  const restored = Optimizer.fromJSON(throughJson(optimizer));
  for (const each of [optimizer, restored]) {
    for (const { id, params } of pending.slice(0, 30)) {
      each.tell(id, q(params));
      each.ask();
    }
  }
  expect(settings(restored)).toEqual(settings(optimizer));
});

test('three rounds of 64 converge', () => {
  const optimizer = create({ budget: 192 });
  while (!optimizer.done) for (const { id, params } of askAll(optimizer, 64)) optimizer.tell(id, q(params));
  expect(optimizer.best.value).toBeLessThan(1e-7);
});

test('a batch uses up a small discrete space, and no setting twice', () => {
  const steps = { ...unit, step: 0.125 };
  const optimizer = driveWide(create({ parameters: { x: steps, y: steps }, budget: 200 }), q, 50);
  expect([optimizer.trials.length, distinct(optimizer)]).toEqual([81, 81]);
});
