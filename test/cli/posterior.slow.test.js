// `posterior: true` and `gpso export --draws`, as a user runs them.
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { onBothBackends, QUICK, sharedRedis } from '../support/backends.js';
import { OBSERVATIONS, OBSERVED, tableOf, TIMES } from '../support/fit-project.js';
import { essence, Project, upTo } from '../support/project.js';

const redis = sharedRedis();
/** Three parameters and six observations leave a posterior that the trials of a plain fit do not cover. */
const PLAIN = {
  goal: 'fit',
  strategy: 'adaptive',
  budget: 300,
  parameters: { x: { min: 0, max: 2 }, y: { min: 0.05, max: 2 }, floor: { min: -1, max: 1 } },
  observations: OBSERVATIONS,
};
const SIMULATOR = {
  result: `({ t: [${TIMES}], c: [${TIMES}].map((t) => arguments[0].floor + x * Math.exp(-y * t)), halfLife: Math.LN2 / y })`,
  files: { 'seen.csv': tableOf(OBSERVED) },
};
const KNOWN = { state: 'completed', reason: 'converged', fit: { converged: true, posterior: { known: true } } };

/** Runs a plain fit until it has converged, and returns its trials. */
async function finish(project) {
  const summary = await project.start('run', '--json').json();
  expect(summary).toMatchObject({ reason: 'converged', fit: { posterior: { known: false } } });
  return essence(await project.trials());
}

/** The draws must have the intervals that the summary gives, and each prediction must belong to its own draw. */
function expectDrawsToAgree(text, { estimates, predictions }) {
  const rows = parse(text, { columns: true, cast: true });
  expect(Object.keys(rows[0])).toEqual(['chain', 'draw', 'x', 'y', 'floor', 'halfLife']);
  for (const [name, { low, high }] of Object.entries({ ...estimates, ...predictions })) {
    const share = (isCounted) => rows.filter((row) => isCounted(row[name])).length / rows.length;
    for (const tail of [share((value) => value < low), share((value) => value > high)])
      expect(Math.abs(tail - 0.025), name).toBeLessThan(0.012);
  }
  const errors = rows.map(({ y, halfLife }) => Math.abs((halfLife * y) / Math.LN2 - 1)).sort((a, b) => a - b);
  expect(errors[Math.floor(0.99 * errors.length)]).toBeLessThan(0.01);
}

describe.each(onBothBackends(redis))('on the %s backend', (_, newProject) => {
  test('the posterior fills every slot, survives SIGKILL, and has the same draws after a restore', async () => {
    const project = newProject(PLAIN, SIMULATOR);
    const earlier = await finish(project);
    project.edit({ posterior: true });
    const held = upTo(4).map((place) => earlier.length + 1 + place);
    for (const id of held) project.write(`hold-${id}`);
    const run = project.start('run', '--workers', 4, ...QUICK);
    for (const id of held) await project.started(id);

    const midway = await project.start('export', '--draws', 10).exited;
    expect(midway).toMatchObject({ code: 0, stderr: expect.stringMatching(/warning: The posterior is not known/) });
    expect(parse(midway.stdout, { columns: true })).toHaveLength(10);
    await run.kill();
    for (const id of held) project.remove(`hold-${id}`);

    const summary = await project.start('resume', '--json', ...QUICK).json();
    expect(summary).toMatchObject(KNOWN);
    expect(essence(await project.trials()).slice(0, earlier.length)).toEqual(earlier);
    expect(project.startedIds().filter((id) => id <= earlier.length)).toEqual(upTo(earlier.length));

    const exported = await project.start('export', '--draws', 4000).exited;
    expect(exported.stderr).toBe(`${summary.fit.posterior.message}\n`);
    expectDrawsToAgree(exported.stdout, summary);
    await project.start('backup', '--out', 'saved').output();
    await project.gpso('restore', 'saved', '--name', `${project.name}-copy`).output();
    expect(await project.gpso('export', `${project.name}-copy`, '--draws', 4000).output()).toBe(exported.stdout);
  });

  test('update and resume both reach the posterior by the same trials', async () => {
    const [updated, resumed] = [newProject(PLAIN, SIMULATOR), newProject(PLAIN, SIMULATOR)];
    for (const project of [updated, resumed]) {
      await finish(project);
      project.edit({ posterior: true });
    }
    expect(await updated.start('update', '--yes').output()).toMatch(/posterior: false -> true[^]*"gpso resume /);
    expect(await updated.status()).toMatchObject({ state: 'stopped', fit: { converged: false } });
    expect(await updated.gpso('resume', updated.name, '--json').json()).toMatchObject(KNOWN);
    expect(await resumed.start('resume', '--json').json()).toMatchObject(KNOWN);
    expect(essence(await updated.trials())).toEqual(essence(await resumed.trials()));
  });

  test.each(['update', 'run'])('with no budget left, %s says how to go on', async (command) => {
    const project = newProject(PLAIN, SIMULATOR);
    const budget = (await finish(project)).length;
    project.edit({ posterior: true, budget });
    const advice = new RegExp(`before the posterior was known. Continue it with "gpso resume .*--budget ${2 * budget}`);
    expect(await project.start(command).output()).toMatch(advice);
    const status = await project.start('status').output();
    expect(status).toMatch(advice);
    expect(status).not.toMatch(/\(converged\)/);
    expect(await project.start('resume', '--budget', 300, '--json').json()).toMatchObject(KNOWN);
  });
});

test('a running fit takes the posterior up, and its worker needs no new file', async () => {
  const project = redis.project(PLAIN, SIMULATOR);
  project.write('worker.json', project.read('campaign.json'));
  project.write('hold-3');
  const [coordinator] = [project.start('coordinator', '--json'), project.gpso('worker', 'worker.json')];
  await project.started(3);
  project.edit({ posterior: true });
  await project.start('update', '--yes').output();
  project.remove('hold-3');
  expect(await coordinator.json()).toMatchObject(KNOWN);
});

test('patience and a target wait for the posterior, and without "converged" it spends its budget', async () => {
  const project = new Project({ ...PLAIN, posterior: true, stop: { patience: 2, target: 1 } }, SIMULATOR);
  const run = project.start('run', '--json');
  const { evaluations, fit } = await run.json();
  expect(fit).toMatchObject(KNOWN.fit);
  expect(run.stderr).toMatch(/"stop.target" has no effect[^]*"stop.patience" has no effect/);

  project.edit({ stop: { converged: false }, budget: evaluations + 10 });
  const spent = { reason: 'budget used', evaluations: evaluations + 10, fit: KNOWN.fit };
  expect(await project.start('resume', '--json').json()).toMatchObject(spent);
  const text = await project.start('status').output();
  expect(text).toMatch(/Predictions:\n.*\n +halfLife +1\.\d+ +[\d.]+ to [\d.]+\n/);
  expect(text).toContain((await project.status()).fit.posterior.message);
});

test('a fit by ask and tell goes on to its posterior once the file says so', async () => {
  const project = new Project(PLAIN, SIMULATOR);
  await finish(project);
  expect(await project.start('ask').exited).toMatchObject({ code: 2, stderr: expect.stringMatching(/converged/) });
  project.edit({ posterior: true });
  expect(await project.start('ask', '--count', 3, '--json').json()).toHaveLength(3);
});

test('draws are refused where there can be none', async () => {
  const [scalar, young] = [new Project({ budget: 1 }), new Project({ ...PLAIN, budget: 1 }, SIMULATOR)];
  const scarce = new Project({ goal: 'fit', budget: 1 }, { result: '({ residuals: [x, y] })' });
  for (const project of [scalar, young, scarce]) await project.start('run').output();
  for (const [project, flags, message] of [
    [scalar, [5], /--draws is for "goal: fit"/],
    [young, [5], /nothing to draw from.*more completed trials/],
    [scarce, [5], /nothing to draw from.*The data are too few/],
    [young, [0], /whole number from 1/],
    [young, [5, '--series'], /cannot be used with/],
  ]) {
    const refusal = { code: 2, stdout: '', stderr: expect.stringMatching(message) };
    expect(await project.start('export', '--draws', ...flags).exited).toMatchObject(refusal);
  }
});
