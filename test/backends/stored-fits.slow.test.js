// What a campaign stores of a fit, and what becomes of it.
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readFitCurve, readObservations, readPlottedDraws } from '../../dist/backends/read-fit.js';
import { onBothBackends, sharedRedis } from '../support/backends.js';
import { COLUMNS, expectVectors, modelAt, OBSERVATIONS, OBSERVED, RESIDUALS, tableOf } from '../support/fit-project.js';
import { essence, Project } from '../support/project.js';

const redis = sharedRedis();
const FIT = { goal: 'fit', strategy: 'adaptive', budget: 60 };
const WITH_DATA = [
  { ...FIT, observations: OBSERVATIONS },
  { result: COLUMNS, files: { 'seen.csv': tableOf(OBSERVED) } },
];

describe.each(onBothBackends(redis))('on the %s backend', (_, newProject) => {
  test('a fit that is killed, backed up and restored goes on exactly, and stops when converged', async () => {
    const [whole, project] = [newProject(...WITH_DATA), newProject(...WITH_DATA)];
    expect(await whole.start('run', '--json').json()).toMatchObject({ state: 'completed', reason: 'converged' });
    project.write('hold-8');
    const run = project.start('run');
    await project.started(8);
    await project.start('backup', '--out', 'saved').output();
    await project.start('stop').output();
    await run.exited;
    project.remove('hold-8');
    await project.start('delete').output();
    await project.gpso('restore', 'saved').output();
    expect(await project.withStore(readObservations)).toMatchObject({ series: [{ values: OBSERVED }] });
    await project.start('resume').output();

    expect(essence(await project.trials())).toEqual(essence(await whole.trials()));
    await expectVectors(project);
    const { fit } = await project.view();
    expect(fit).toEqual((await whole.view()).fit);
    expect(fit.estimates.y.low).toBeLessThan(fit.estimates.y.high);
    expect(await project.withStore(readFitCurve)).toMatchObject({
      trial: fit.trial,
      band: { low: { length: OBSERVED.length }, high: { length: OBSERVED.length } },
    });

    await project.start('backup', '--out', 'saved').output();
    await project.start('delete').output();
    await project.gpso('restore', 'saved').output();
    const draws = await project.withStore(readPlottedDraws);
    expect(draws.map(({ name }) => name)).toEqual(['x', 'y']);
    expect(draws).toEqual(await whole.withStore(readPlottedDraws));
  });

  test('a changed number of residuals fails that trial, with the cause', async () => {
    const project = newProject(
      { goal: 'fit', budget: 3 },
      { result: `id === 2 ? { residuals: [x, y] } : ${RESIDUALS}` },
    );
    await project.start('run').output();
    const reason = expect.stringMatching(/2 residuals where 6 were expected/);
    expect(await project.trials()).toMatchObject([
      { status: 'completed' },
      { status: 'failed', reason },
      { status: 'completed' },
    ]);
  });
});

test('edited observations are noticed by resume, by update and by a worker', async () => {
  const project = redis.project({ ...WITH_DATA[0], budget: 2 }, WITH_DATA[1]);
  await project.start('run').output();
  project.write('seen.csv', tableOf(OBSERVED.with(2, 0.21)));
  for (const command of ['resume', 'update', 'worker']) {
    expect(await project.start(command).exited).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/observations[^]*new name/),
    });
  }
});

test('a damaged vector costs only its part in the local model, and retry replaces it', async () => {
  const project = new Project({ goal: 'fit', budget: 3 }, { result: RESIDUALS });
  await project.start('run').output();
  const folder = `.gpso/${project.name}.campaign/attachments`;
  const { digest } = (await project.view()).trials[1].vector;
  project.write(`${folder}/${readdirSync(project.path(folder)).find((name) => name.includes(digest))}`, 'torn');
  expect(await project.start('resume', '--budget', 4).exited).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/residuals of trial 2 are missing or damaged/),
  });
  await project.start('retry', 2).output();
  await project.start('resume').output();
  await expectVectors(project);
});

test('tell takes the outputs of a fit as a table', async () => {
  const project = new Project({ ...WITH_DATA[0], objective: undefined }, WITH_DATA[1]);
  const { params } = await project.start('ask', '--json').json();
  project.write('short.csv', 't,c\n1,1\n2,1\n');
  expect(await project.start('tell', 1, 'short.csv').exited).toMatchObject({ code: 2 });
  project.write('run.csv', tableOf(modelAt(params)));
  await project.gpso('tell', project.name, 1, 'run.csv').output();
  await expectVectors(project);
});
