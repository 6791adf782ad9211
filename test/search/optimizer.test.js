import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { optimize } from '../../src/search/optimizer/optimize.js';
import { Optimizer } from '../../src/search/optimizer/optimizer.js';
import { parseSearchOptions } from '../../src/search/validation/parse.js';
import { Search } from '../../src/search/search.js';
import { nonDominated } from '../../src/search/trials/ranking.js';
import { create, distinct, drive, q, run, settings, square, throughJson } from './helpers.js';

const random = { parameters: square, goal: 'minimize', budget: 20, strategy: 'random' };

describe('ask and tell', () => {
  test('results arrive in any order, once each, and observed ones are free', () => {
    const optimizer = create({ ...random, goal: 'maximize', budget: 2 });
    optimizer.observe({ x: 0.2, y: 0 }, 1.7);
    const [first, second] = [optimizer.ask(), optimizer.ask()];
    expect([Object.keys(first), first.id, optimizer.ask(), optimizer.done]).toEqual([['id', 'params'], 2, null, false]);
    optimizer.tell(second.id, { value: 3, mass: 4, note: 'text' });
    optimizer.fail(first.id, new Error('diverged'));
    expect(optimizer.best).toEqual({ ...second, value: 3 });
    expect(optimizer.trials.slice(1)).toMatchObject([{ reason: 'diverged' }, { metrics: { mass: 4 } }]);
    expect(optimizer.done).toBe(true);
    expect(() => optimizer.tell(second.id, 1)).toThrow('trial 3 has already completed');
    expect(() => optimizer.tell(0, 1)).toThrow('there is no trial 0');
    expect(() => optimizer.observe({ x: 0, y: 0 }, NaN)).toThrow('NaN, not a finite number');
    expect(() => optimizer.on('update', () => {})).toThrow('did you mean "updated"?');
    expect(optimizer.trials).toHaveLength(3);
  });

  test('changing what was handed out does not change the search', () => {
    const optimizer = create(random);
    const trial = optimizer.ask();
    const { x } = trial.params;
    trial.params.x = optimizer.trials[0].params.x = 9;
    optimizer.tell(trial.id, 1);
    optimizer.best.params.x = 9;
    expect(optimizer.best.params.x).toBe(x);
  });

  test('best and front hold feasible trials only, and a missing metric fails the trial', () => {
    const optimizer = create({ ...random, goal: { mass: 'minimize', lift: 'maximize' }, constraints: ['stress < 5'] });
    for (const [mass, lift, stress] of [
      [0, 9, 5],
      [3, 4, 1],
      [1, 2, 1],
      [3, 3, 1],
      [0, 9],
    ]) {
      optimizer.tell(optimizer.ask().id, stress ? { mass, lift, stress } : { mass, lift });
    }
    expect(optimizer.best).toMatchObject({ id: 3, value: 1 });
    expect(optimizer.front.map(({ id }) => id)).toEqual([3, 2]);
    expect(optimizer.trials[4].reason).toBe('the result has no number named "stress"');
  });

  test('the front is exactly what nothing dominates', () => {
    const covers = (a, b) => a.losses.every((loss, index) => loss <= b.losses[index]);
    const lists = fc
      .constantFrom(1, 2, 3)
      .chain((size) => fc.array(fc.array(fc.nat(4), { minLength: size, maxLength: size })));
    const agrees = fc.property(lists, (rows) => {
      const items = rows.map((losses, id) => ({ id, losses }));
      const kept = items.filter((a) => !items.some((b) => covers(b, a) && (!covers(a, b) || b.id < a.id)));
      expect(nonDominated(items).sort((a, b) => a.id - b.id)).toEqual(kept);
    });
    fc.assert(agrees, { seed: 1 });
  });

  test('repeats are consecutive trials, charged to the budget, and modelled by their mean', () => {
    const optimizer = create({ strategy: { name: 'classic', fitHyperparameters: false }, repeats: 3, budget: 17 });
    const errors = [0.5, -0.5, NaN];
    let count = 0;
    drive(optimizer, (params) => q(params) + errors[count++ % 3]);
    const all = settings(optimizer);
    expect([all.length, distinct(optimizer), all[1], all[2]]).toEqual([17, 6, all[0], all[0]]);
    expect(optimizer.predict(all[0]).mean).toBeCloseTo(q(all[0]), 4);
    expect(optimizer.recommendation.mean).toBeGreaterThan(0);
  });

  test("predictions and gradients are in the user's units and sign", () => {
    const parameters = { x: { min: -10, max: 30 }, rate: { min: 1e-3, max: 1, scale: 'log' } };
    const objective = ({ x, rate }) => 100 - (x - 5) ** 2 / 50 + Math.log(rate);
    const optimizer = run(objective, { parameters, goal: 'maximize', strategy: 'classic', budget: 30 });
    const at = { x: 12, rate: 0.1 };
    expect(optimizer.predict(at).mean).toBeCloseTo(objective(at), 0);
    for (const name of ['x', 'rate']) {
      const mean = (step) => optimizer.predict({ ...at, [name]: at[name] + step }).mean;
      expect(optimizer.gradient(at)[name]).toBeCloseTo((mean(1e-5) - mean(-1e-5)) / 2e-5, 3);
    }
    expect(create({ strategy: 'classic' }).predict({ x: 0, y: 0 })).toBeNull();
  });
});

describe.each(['adaptive', 'classic', 'random'])('restoring %s', (strategy) => {
  const options = { strategy, budget: 24, repeats: 2 };

  test('continues exactly, with trials pending', () => {
    const original = drive(create(options), q, 13);
    const pending = original.ask();
    const copy = Optimizer.fromJSON(throughJson(original));
    for (const optimizer of [original, copy]) optimizer.tell(pending.id, 0.5);
    expect(drive(copy, q).trials).toEqual(drive(original, q).trials);
  });

  test('works from the trials alone', () => {
    const original = drive(create(options), q, 14);
    const pending = original.ask();
    const search = new Search(parseSearchOptions(original.toJSON().options), original.trials);
    search.tell(pending.id, 0.5);
    expect([distinct(drive(search, q)), search.done]).toEqual([12, true]);
  });
});

test.each(['classic', 'random'])('a %s search saved in format 1 still continues', (strategy) => {
  const saved = JSON.parse(readFileSync(new URL('../fixtures/optimizer-v1.json', import.meta.url), 'utf8'))[strategy];
  const optimizer = Optimizer.fromJSON(saved);
  expect(optimizer.trials).toEqual(saved.trials);
  expect(distinct(drive(optimizer, q))).toBe(saved.options.budget);
});

test('a saved state that cannot be trusted is refused', () => {
  const saved = run(q, { strategy: 'classic', budget: 8 }).toJSON();
  const restore = (change) => () => Optimizer.fromJSON({ ...saved, ...change });
  expect(restore({ version: 4 })).toThrow('upgrade gpso');
  expect(restore({ format: 'other' })).toThrow('not a saved Optimizer');
  expect(restore({ trials: saved.trials.slice(1) })).toThrow('trial 1 is missing');
  expect(restore({ trials: saved.trials.slice(0, 7) })).toThrow('has trials 8, not 7');
  expect(restore({ trials: saved.trials.map((trial) => ({ ...trial, value: null })) })).toThrow('trial 1 is damaged');
  expect(restore({ memory: { ...saved.memory, state: { ...saved.memory.state, splits: [99] } } })).toThrow('damaged');
});

describe('optimize', () => {
  test('keeps as many calls under way as asked, each with its own seed', async () => {
    const seeds = new Set();
    let [active, most] = [0, 0];
    const objective = async (params, { seed }) => {
      seeds.add(seed);
      most = Math.max(most, ++active);
      await new Promise(setImmediate);
      active--;
      return q(params);
    };
    const { best, trials } = await optimize(objective, { ...random, concurrency: 4, repeats: 2 });
    expect([most, seeds.size, best.value]).toEqual([4, 20, Math.min(...trials.map(({ value }) => value))]);
  });

  test('a throw fails only its trial', async () => {
    const ended = [];
    const objective = (params, { trialId }) => (trialId === 2 ? Promise.reject(new Error('no mesh')) : q(params));
    await optimize(objective, { ...random, onTrial: (trial) => ended.push(trial) });
    expect(ended).toHaveLength(20);
    expect(ended.filter(({ reason }) => reason)).toMatchObject([{ id: 2, reason: 'no mesh' }]);
  });

  test('stops early if everything fails', async () => {
    await expect(optimize(() => undefined, { ...random, budget: 1000 })).rejects.toThrow(
      'all 16 trials failed; the last reason was: the result is undefined',
    );
  });

  test('quick failures beside a slow success do not stop it', async () => {
    const objective = (_, { trialId }) => (trialId === 1 ? new Promise((done) => setImmediate(done, 7)) : NaN);
    const { trials, best } = await optimize(objective, { ...random, budget: 50, concurrency: 2 });
    expect([trials.length, best.value]).toEqual([50, 7]);
  });

  test('aborting rejects even while the objective hangs', async () => {
    const controller = new AbortController();
    const hang = () => new Promise(() => setImmediate(() => controller.abort(new Error('enough'))));
    await expect(optimize(hang, { ...random, signal: controller.signal })).rejects.toThrow('enough');
  });
});
