// A small fit, and a way to check what is stored of it.
import { expect } from 'vitest';
import { readVectors } from '../../dist/backends/read-fit.js';

export const TIMES = [1, 2, 3, 4, 5, 6];
export const OBSERVED = [0.52, 0.29, 0.2, 0.1, 0.07, 0.03];

export const modelAt = ({ x, y }) => TIMES.map((time) => x * Math.exp(-y * time));
export const residualsAt = (params) => modelAt(params).map((value, index) => value - OBSERVED[index]);

/** What a project's simulation returns: residuals, or columns for `OBSERVATIONS`. */
export const RESIDUALS = `({ residuals: ${JSON.stringify(OBSERVED)}.map((seen, i) => x * Math.exp(-y * (i + 1)) - seen) })`;
export const COLUMNS = `({ t: [${TIMES}], c: [${TIMES}].map((t) => x * Math.exp(-y * t)) })`;

export const OBSERVATIONS = { file: 'seen.csv', along: 't' };
export const tableOf = (values) => `t,c\n${TIMES.map((time, index) => `${time},${values[index]}\n`).join('')}`;

/** Every completed trial must have, to the bit, the residuals of its own parameters. */
export function expectVectors(project) {
  return project.withStore(async (store, { trials }) => {
    const completed = trials.filter(({ status, origin }) => status === 'completed' && origin === 'proposed');
    const vectors = await readVectors(
      store,
      completed.map(({ vector }) => vector),
    );
    expect(completed.length).toBeGreaterThan(0);
    for (const { params, vector } of completed) expect([...vectors.get(vector.digest)]).toEqual(residualsAt(params));
  });
}
