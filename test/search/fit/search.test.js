import fc from 'fast-check';
import { Matrix } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { Optimizer } from '../../../src/index.js';
import { pivotedCholeskyRows } from '../../../src/linalg/symmetric.js';
import { covariances, covarianceSlopes } from '../../../src/search/surrogates/residual/kernel.js';
import { against, DECAY, decay, decayParameters, fit, gaps, kinds, normals, reference, times } from './support.js';

const parameters = decayParameters;
const residuals = against(decay, DECAY);
const right = reference(residuals, DECAY);

function expectFound(optimizer, answer = right, within = 0.1) {
  expect(optimizer.converged).toBe(true);
  expect(gaps(optimizer.estimates, answer).value).toBeLessThan(within);
}

describe('a fit converges', () => {
  test('with sixteen trials pending', () => expectFound(fit(residuals, { parameters, budget: 300 }, 16)));

  test('when a fifth of the runs fail at random', () => {
    const draws = normals(300, 5);
    expectFound(fit((params, id) => (draws[id] > 0.84 ? null : residuals(params)), { parameters }));
  });

  test('when the centre of the box and much else fails', () => {
    expectFound(fit((params) => (params.a > 4 || params.k > 3 ? null : residuals(params)), { parameters }));
  });

  test('when some runs return 1e30 in place of failing', () => {
    expectFound(
      fit((params) => (params.a > 6 || params.c > 0.7 ? times.map(() => 1e30) : residuals(params)), { parameters }),
    );
  });

  test('out of a wrong basin', () => {
    const wave = against(({ w, a }, t) => a * Math.sin(w * t), { w: 8.3, a: 1 });
    const optimizer = fit(wave, {
      parameters: { w: { min: 0.5, max: 10 }, a: { min: 0.2, max: 3 } },
      start: [{ w: 2, a: 1 }],
    });
    expectFound(optimizer, reference(wave, { w: 8.3, a: 1 }));
  });

  test('to data that the model matches exactly, and with as many residuals as parameters', () => {
    const exact = fit(against(decay, DECAY, 0), { parameters });
    expect(exact.converged).toBe(true);
    expect(exact.best.params.k).toBeCloseTo(DECAY.k, 6);
    const range = { min: 0, max: 3 };
    const root = fit(({ x, y }) => [x * x + y - 3, x - y + 1], { parameters: { x: range, y: range } });
    expect([root.converged, kinds(root)]).toEqual([true, ['too-few-data']]);
    expect(root.best.params.x).toBeCloseTo(1, 6);
  });

  test('on a linear constraint, and says so', () => {
    const optimizer = fit(residuals, { parameters, constraints: ['a + c <= 3.4'] });
    const along = reference((p) => residuals({ ...p, c: 3.4 - p.a }), { a: 3, k: 0.8 });
    expectFound(optimizer, along, 0.2);
    expect(optimizer.trials.every(({ params }) => params.a + params.c <= 3.4)).toBe(true);
    expect(kinds(optimizer)).toContain('bound');
  });

  test('on an equality, with the errors of the parameters that remain', () => {
    const optimizer = fit(residuals, { parameters, constraints: ['a + c == 3.5'] });
    const along = reference((p) => residuals({ ...p, c: 3.5 - p.a }), { a: 3, k: 0.8 });
    expectFound(optimizer, along);
    expect(gaps(optimizer.estimates, along).standardError).toBeLessThan(0.05);
  });

  test('on the limit of a metric', () => {
    const optimizer = fit((p) => ({ residuals: residuals(p), rate: p.a * p.k }), {
      parameters,
      constraints: ['rate <= 2.2'],
    });
    expectFound(
      optimizer,
      reference((p) => residuals({ ...p, k: 2.2 / p.a }), { a: 3, c: 0.5 }),
      0.5,
    );
    expect(kinds(optimizer)).toContain('bound');
  });

  test('with a whole number, a choice and a parameter that only one choice has', () => {
    const shapes = { flat: () => 0, line: (p, t) => 0.1 * t, wave: (p, t) => p.height * Math.sin(2 * t) };
    const model = (p, t) => p.a * (t / 3) ** p.n * Math.exp(-t) + shapes[p.shape](p, t);
    const simulate = against(model, { a: 9, n: 3, shape: 'wave', height: 0.4 }, 0.02);
    const optimizer = fit(simulate, {
      parameters: {
        a: { min: 1, max: 20 },
        n: { min: 1, max: 8, type: 'integer' },
        shape: { choices: ['flat', 'line', 'wave'] },
        height: { min: 0, max: 2, when: { shape: 'wave' } },
      },
    });
    expect(optimizer.best.params).toMatchObject({ n: 3, shape: 'wave' });
    expectFound(
      optimizer,
      reference((p) => simulate({ ...p, n: 3, shape: 'wave' }), { a: 9, height: 0.4 }),
      0.2,
    );
  });

  test('with whole numbers alone', () => {
    const whole = { type: 'integer', min: 0, max: 30 };
    const simulate = against(({ a, b }, t) => a * Math.exp(-t) + b * Math.exp(-t / 3), { a: 7, b: 22 });
    const optimizer = fit(simulate, { parameters: { a: whole, b: whole } });
    expect([optimizer.converged, optimizer.best.params]).toEqual([true, { a: 7, b: 22 }]);
  });

  test.each([0.002, 0.05])('with a simulator whose own noise is %f, which it finds out', (deviation) => {
    const noisy = (params, id) =>
      normals(times.length, 1000 + id).map((error, i) => residuals(params)[i] + deviation * error);
    const optimizer = fit(noisy, { parameters, budget: 300 });
    expectFound(optimizer, right, 1);
    expect(optimizer.noisy).toBe(true);
    expect(gaps(optimizer.estimates, right).standardError).toBeLessThan(0.7);
  });

  test('from earlier results that have only their values', () => {
    const start = [{ params: DECAY, value: residuals(DECAY).reduce((sum, r) => sum + r * r, 0) }];
    expectFound(fit(residuals, { parameters, start }));
  });
});

test('ask goes on to the budget after convergence, whatever the residuals', () => {
  for (const simulate of [residuals, () => [0, 0, 0], () => [1, 2, 3]]) {
    const optimizer = new Optimizer({ parameters, goal: 'fit', budget: 45 });
    for (let trial; (trial = optimizer.ask());) optimizer.tell(trial.id, { residuals: simulate(trial.params) });
    expect(new Set(optimizer.trials.map(({ params }) => JSON.stringify(params))).size).toBe(45);
  }
});

test('a restored fit goes on exactly, and asking for its estimates changes nothing', () => {
  const run = (between) => {
    let optimizer = new Optimizer({ parameters, goal: 'fit', budget: 36, residuals: { robust: true } });
    const pending = [];
    while (!optimizer.done) {
      for (let trial; pending.length < 3 && (trial = optimizer.ask());) pending.push(trial);
      const { id, params } = pending.shift();
      optimizer.tell(id, id === 6 ? NaN : { residuals: residuals(params) });
      optimizer = between(optimizer);
    }
    return [optimizer.trials, optimizer.fit];
  };
  const plain = run((optimizer) => optimizer);
  expect(run((optimizer) => Optimizer.fromJSON(JSON.stringify(optimizer)))).toEqual(plain);
  expect(run((optimizer) => (void optimizer.fit, optimizer))).toEqual(plain);
});

test('a scalar search converges only once it has the answer', () => {
  const optimizer = new Optimizer({ parameters, goal: 'minimize', budget: 200 });
  while (!optimizer.converged && !optimizer.done) {
    const { id, params } = optimizer.ask();
    optimizer.tell(id, (params.a - 3) ** 2 + Math.log(params.k) ** 2 + params.c ** 2);
  }
  expect(optimizer.trials.length).toBeLessThan(100);
  expect(optimizer.best.value).toBeLessThan(1e-4);
});

test('coordinates from a Gram matrix keep every inner product, for vectors of any length and rank', () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 8 }),
    fc.integer({ min: 1, max: 8 }),
    fc.nat(),
    (n, m, seed) => {
      const vectors = new Matrix(Array.from({ length: n }, (_, i) => normals(m, seed + i).map((v) => v * 100 ** -i)));
      const gram = vectors.mmul(vectors.transpose());
      const found = new Matrix(pivotedCholeskyRows(Float64Array.from(gram.to1DArray()), n).map((row) => [...row]));
      const again = found.transpose().mmul(found);
      for (let i = 0; i < n; i++) {
        for (let j = 0; j < n; j++) {
          expect((again.get(i, j) - gram.get(i, j)) / Math.sqrt(gram.get(i, i) * gram.get(j, j))).toBeCloseTo(0, 6);
        }
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test("the kernel's slopes are those of its values", () => {
  const property = fc.property(fc.nat(), fc.constantFrom(0.1, 1, 50), (seed, length) => {
    const kernel = { length, nonlinearity: 0.5, noise: 0.01 };
    const [z, points] = [3, 12].map((count) => Float64Array.from(normals(count, seed + count), (v) => v / 5));
    const slopes = covarianceSlopes(kernel, z, points);
    for (let i = 0; i < 3; i++) {
      const [up, down] = [1e-6, -1e-6].map((step) => covariances(kernel, z.with(i, z[i] + step), points));
      up.forEach((value, k) => expect(slopes[4 * i + k]).toBeCloseTo((value - down[k]) / 2e-6, 6));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});
