// Awkward values and parameters, as users bring them.
import { describe, expect, test } from 'vitest';
import { Random } from '../../src/linalg/random.js';
import { create, distinct, drive, driveWide, failedShare, q, run, settings, unit } from './helpers.js';

const classic = { name: 'classic', depth: 3 };
const grid = [0, 0.3, 0.6, 1].flatMap((x) => [0, 0.4, 1].map((y) => ({ x, y })));

function expectSoundPredictions(optimizer) {
  for (const { mean, deviation } of grid.map((params) => optimizer.predict(params))) {
    expect(Number.isFinite(mean + deviation) && deviation >= 0).toBe(true);
  }
}

describe('values, with classic', () => {
  const search = (objective, options) => run(objective, { strategy: classic, ...options });

  test.each([
    [NaN, 'NaN'],
    [Infinity, 'Infinity'],
    [-Infinity, '-Infinity'],
    [null, 'null'],
    ['0.1', 'the text "0.1"'],
  ])('%s over half the box, the centre included, fails those trials only', (bad, shown) => {
    const { trials, best } = search((p) => (p.x > 0.45 ? bad : q(p)));
    expect(trials).toHaveLength(60);
    expect(trials[4]).toMatchObject({ status: 'failed', value: null, reason: expect.stringContaining(shown) });
    expect(best.value).toBeLessThan(1e-3);
  });

  test('the whole start failing does not end the search', () => {
    const { trials, best } = search((p) => (p.x < 0.35 && p.y > 0.6 ? q(p) : NaN), { budget: 80 });
    expect(failedShare(trials.slice(0, 5))).toBe(1);
    expect(best.value).toBeLessThan(1e-3);
  });

  test.each([
    ['zero', () => 0],
    ['a million', () => 1e6],
    ['flat but for a small well', ({ x, y }) => Math.min(1, 400 * ((x - 0.93) ** 2 + (y - 0.08) ** 2))],
  ])('%s keeps the search spreading', (_, objective) => {
    const optimizer = search(objective);
    expect(distinct(optimizer)).toBe(60);
    expect(new Set(settings(optimizer).map(({ x, y }) => `${Math.floor(3 * x)}${Math.floor(3 * y)}`)).size).toBe(9);
    expectSoundPredictions(optimizer);
  });

  test.each([
    ['q', q],
    ['q × 1e-12', (p) => q(p) * 1e-12],
    ['q × 1e12', (p) => q(p) * 1e12],
    ['q × 1e300', (p) => q(p) * 1e300],
    ['q + 1e6', (p) => q(p) + 1e6],
    ['a penalty of 1e30 in a corner', (p) => (p.x > 0.7 && p.y < 0.55 ? 1e30 : q(p))],
  ])('the optimum is found with %s', (_, objective) => {
    expect(q(search(objective).best.params)).toBeLessThan(1e-4);
  });

  test('nearly equal points, and one point with two values, give sound predictions', () => {
    const optimizer = create({ strategy: classic, budget: 10 });
    for (let i = 0; i < 50; i++) optimizer.observe({ x: 0.4 + i * 2e-12, y: 0.4 }, 0.1);
    for (const value of [0.2, 0.9]) optimizer.observe({ x: 0.8, y: 0.1 }, value);
    expect(drive(optimizer, q).trials).toHaveLength(62);
    expectSoundPredictions(optimizer);
  });

  test('after 30 trials, few fall where the simulation crashes', () => {
    const { trials, best } = search((p) => (p.y > 0.75 ? NaN : q(p)), { budget: 80 });
    expect(failedShare(trials.slice(30))).toBeLessThan(0.15);
    expect(best.value).toBeLessThan(1e-4);
  });

  test('under noise, the lucky draw and the predicted best are reported apart', () => {
    const random = new Random(5);
    const { best, recommendation, noisy } = search((p) => q(p) + 0.1 * random.normal(), { budget: 80 });
    expect(noisy).toBe(true);
    expect(best.value).toBeLessThan(-0.1);
    expect(recommendation.mean).toBeGreaterThan(best.value + 0.05);
    expect(Math.abs(recommendation.mean - q(recommendation.params))).toBeLessThan(3 * recommendation.deviation);
    expect(search(q).noisy).toBe(false);
  });

  test('the best trial keeps an outcome constraint', () => {
    const { best } = search((p) => ({ value: q(p), stress: p.y }), { constraints: ['stress <= 0.6'], budget: 80 });
    expect(best.params.y).toBeLessThanOrEqual(0.6);
    expect(best.value).toBeLessThan(0.013);
  });

  test('an optimum on the boundary is approached with no point run twice', () => {
    const optimizer = search(({ x, y }) => x + y, { budget: 100 });
    expect(optimizer.best.value).toBeLessThan(1e-3);
    expect(distinct(optimizer)).toBe(100);
  });
});

describe.each([
  ['classic', classic],
  ['random', 'random'],
])('parameters, with %s', (_, strategy) => {
  const small = { n: { min: 1, max: 3, type: 'integer' }, alloy: { choices: ['a b; $(x)', '=1+1'] } };

  test('tiny and huge ranges together give the search of the unit square', () => {
    const parameters = { x: { min: 1e-9, max: 1e-8 }, y: { min: 1e4, max: 1e5 } };
    const toSquare = ({ x, y }) => ({ x: (x - 1e-9) / 9e-9, y: (y - 1e4) / 9e4 });
    const expected = settings(run(q, { strategy, budget: 30 }));
    expect(settings(run((p) => q(toSquare(p)), { strategy, parameters, budget: 30 })).map(toSquare)).toEqual(
      expected.map(({ x, y }) => ({ x: expect.closeTo(x, 12), y: expect.closeTo(y, 12) })),
    );
  });

  test.each([
    [6, small, []],
    [1, { x: { value: 3 } }, []],
    [45, { n: { min: 1, max: 10, type: 'integer' }, m: { min: 1, max: 10, type: 'integer' } }, ['n < m']],
    [10, { a: { min: 0, max: 1, step: 0.1 }, b: { min: 0, max: 1, step: 0.1 } }, ['a + b <= 0.3']],
    [60, { n: { min: 1, max: 60, type: 'integer', scale: 'log' } }, []],
  ])('a space of %i settings is run exactly once through', (count, parameters, constraints) => {
    const optimizer = driveWide(create({ strategy, parameters, constraints, budget: 100 }), (p) => p.n ?? 0, 4);
    expect([optimizer.trials.length, distinct(optimizer), optimizer.exhausted]).toEqual([count, count, true]);
  });

  test('linear constraints that exclude the centre and most of the box are never broken', () => {
    const parameters = { x: unit, y: unit, z: { min: 1e-3, max: 1, scale: 'log' } };
    const optimizer = run(q, { strategy, parameters, constraints: ['x + y + z <= 0.2', 'x >= 2*y'], budget: 40 });
    expect(distinct(optimizer)).toBe(40);
    expect(settings(optimizer).filter(({ x, y, z }) => x + y + z > 0.2 || x < 2 * y)).toEqual([]);
  });

  test('a budget below the starting design is kept exactly', () => {
    expect(driveWide(create({ strategy, budget: 2 }), q, 16).trials).toHaveLength(2);
  });
});
