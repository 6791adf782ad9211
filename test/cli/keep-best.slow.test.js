import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Project, upTo } from '../support/project.js';
import { RedisServer } from '../support/redis.js';
import { until } from '../support/wait.js';

const files = {
  'sim.mjs': `
    import { writeFileSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    export default async ({ x, y }, { trialId }) => {
      writeFileSync('field.dat', String(trialId));
      await sleep(60);
      if (trialId === 3) throw new Error('diverged');
      return { value: x, mass: y };
    };`,
};

/** The trials whose output file is still there, on any of these disks. */
const keptTrials = (project, ...roots) =>
  roots
    .flatMap((root) => readdirSync(project.path(root), { recursive: true }).map((name) => `${root}/${name}`))
    .filter((name) => name.endsWith('field.dat'))
    .map((name) => Number(project.read(name)))
    .sort((a, b) => a - b);

test('of two hosts with a disk each, only the best feasible trial leaves its files', async () => {
  const redis = await RedisServer.start();
  onTestFinished(() => redis.stop());
  const campaign = { budget: 60, constraints: ['mass <= 0.3'], objective: { module: 'sim.mjs', keep: 'best' } };
  const project = new Project(campaign, { redis: redis.url, files });
  const workers = ['one', 'two'].map((disk) => project.start('worker', '--concurrency', 2, '--work-dir', disk));
  const { best } = await project.start('coordinator', '--json').json();
  await Promise.all(workers.map((worker) => worker.output()));
  expect(keptTrials(project, 'one', 'two')).toEqual([best.id]);
});

test('with two objectives the Pareto front is kept, and failed trials on request', async () => {
  const campaign = {
    goal: { cost: 'minimize', mass: 'minimize' },
    budget: 20,
    objective: { module: 'sim.mjs', keep: ['best', 'failed'] },
  };
  const project = new Project(campaign, { files: { 'sim.mjs': files['sim.mjs'].replace('value:', 'cost:') } });
  await project.start('run', '--workers', 3).output();
  const front = (await project.view()).state.leaders.map(({ id }) => id);
  expect(front.length).toBeGreaterThan(1);
  expect(keptTrials(project, '.gpso')).toEqual([3, ...front].sort((a, b) => a - b));
});

/** A campaign of the usual simulation, which also leaves a file. `result` is the expression that it returns. */
function keeping(campaign, result, objective = {}) {
  const project = new Project(
    { ...campaign, objective: { module: 'kept.mjs', keep: 'best', ...objective } },
    { result },
  );
  project.write(
    'kept.mjs',
    `import { writeFileSync } from 'node:fs';
    import simulate from './sim.mjs';
    export default (params, context) => {
      writeFileSync((context.checkpoint ?? '.') + '/field.dat', String(context.trialId));
      return simulate(params, context);
    };`,
  );
  return project;
}

const kept = (project) => keptTrials(project, '.gpso');
const sorted = (ids) => [...new Set(ids)].sort((a, b) => a - b);

/** Waits until the worker has removed the directory of trial `id`, which shows that it has tidied up. */
async function untilRemoved(project, id) {
  await project.started(id + 1);
  await until(
    () => !readdirSync(project.path(`.gpso/${project.name}.work`)).some((name) => name.startsWith(`trial-${id}-`)),
  );
}

const NOISE = '(Math.sin(id * 12.9898) * 43758.5453) % 1';

test.each([
  ['work directory', {}],
  ['checkpoint', { checkpoint: true }],
])('when all trials tie and trial 1 ends last, its %s stays', async (_, objective) => {
  const project = keeping({ budget: 4 }, '7', objective);
  project.write('hold-1');
  const run = project.start('run', '--workers', 2, '--json');
  await project.started(4);
  await until(async () => (await project.view()).state.evaluations === 3);
  project.remove('hold-1');
  expect((await run.json()).best.id).toBe(1);
  expect(kept(project)).toEqual([1]);
});

test('a tie in the first objective goes to the trial on the front', async () => {
  const project = keeping({ goal: { cost: 'minimize', mass: 'minimize' }, budget: 3 }, '{ cost: 1, mass: -id }');
  const { best, front } = await project.start('run', '--json').json();
  expect([best.id, front.map(({ id }) => id), kept(project)]).toEqual([3, [3], [3]]);
});

test.each([
  ['declared', { noise: true }],
  ['detected', {}],
])('under %s noise, the recommended trial keeps its files', async (_, noise) => {
  const project = keeping({ strategy: 'adaptive', budget: 40, ...noise }, `(x - 0.3) ** 2 + 0.3 * (${NOISE})`);
  const { best, recommended, unrepeatable = [] } = await project.start('run', '--workers', 1, '--json').json();
  expect(recommended.id).not.toBe(best.id);
  expect(kept(project)).toEqual(sorted([best.id, recommended.id, ...unrepeatable]));
});

test("a noisy fit keeps the files of its estimates' trial", async () => {
  const residuals = `[1, 2, 3, 4, 5, 6].map((t) => (x - 0.3) * t + (y - 0.6) + 0.1 * ((Math.sin(id * 12.9898 + t) * 43758.5453) % 1))`;
  const project = keeping(
    { goal: 'fit', strategy: 'adaptive', noise: true, budget: 30, seed: 2 },
    `{ residuals: ${residuals} }`,
  );
  const { best, fit } = await project.start('run', '--workers', 1, '--json').json();
  expect(fit.trial).not.toBe(best.id);
  expect(kept(project)).toEqual(sorted([best.id, fit.trial]));
});

test('an exact fit removes the files of beaten trials while it runs', async () => {
  const project = keeping({ goal: 'fit', budget: 15 }, '{ residuals: [id, 1, 2] }');
  project.write('hold-15');
  const run = project.start('run', '--workers', 1);
  await untilRemoved(project, 13);
  expect(kept(project)).toEqual(expect.arrayContaining(upTo(11)));
  project.remove('hold-15');
  await run.output();
  expect(kept(project)).toEqual([1]);
});

test('every repeat of the best setting keeps its files', async () => {
  const project = keeping({ repeats: 3, budget: 9 }, '[5, 5, 5, 2, 1, 2, 4, 4, 4][id - 1]');
  await project.start('run').output();
  expect(kept(project)).toEqual([4, 5, 6]);
});

test('while a campaign runs, the runner-up and a discarded best keep their files', async () => {
  const project = keeping({ budget: 15, noise: false }, 'id');
  project.write('hold-14');
  project.write('hold-15');
  const run = project.start('run', '--workers', 1, '--json');
  await untilRemoved(project, 13);
  await untilRemoved(project, 12);
  expect(kept(project).filter((id) => id < 14)).toEqual(upTo(11));
  await project.start('discard', 1).output();
  project.remove('hold-14');
  project.remove('hold-15');
  expect((await run.json()).best.id).toBe(2);
  await project.start('discard', 1, '--undo').output();
  expect((await project.status()).best.id).toBe(1);
  expect(kept(project)).toEqual([1, 2]);
});

test('when the best turns out to be a glitch, the true best still has its files', async () => {
  const project = keeping({ strategy: 'adaptive', budget: 45 }, 'id === 14 ? -50 : (x - 0.3) ** 2 + (y - 0.7) ** 2');
  const { best, unrepeatable } = await project.start('run', '--workers', 1, '--json').json();
  expect(unrepeatable).toEqual([14]);
  expect(kept(project)).toEqual(sorted([14, best.id]));
});

test('the best from before an update keeps its files, in case the update is taken back', async () => {
  const project = keeping({ budget: 3 }, '{ value: id, mass: 10 - id }');
  await project.start('run').output();
  project.edit({ budget: 5, constraints: ['mass <= 6'] });
  await project.start('update', '--yes').output();
  expect((await project.start('resume', '--json').json()).best.id).toBe(4);
  expect(kept(project)).toEqual([1, 4]);
});

test('a campaign of the same name in other storage loses no directory', async () => {
  const project = keeping({ budget: 3 }, 'id');
  await project.start('run', '--work-dir', 'disk').output();
  project.edit({ goal: 'maximize' });
  project.remove('.gpso');
  await project.start('run', '--work-dir', 'disk').output();
  expect(keptTrials(project, 'disk')).toEqual([1, 3]);
});
