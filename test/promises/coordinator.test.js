import { cpSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadCampaignFile } from '../../src/campaign/file/load.js';
import { onBothBackends, QUICK, sharedRedis } from '../support/backends.js';
import { ROOT } from '../support/cli.js';
import { essence, Project, upTo } from '../support/project.js';

const redis = sharedRedis();

test('coordinator killed: workers finish what they hold, and resume collects it', async () => {
  const project = redis.project({ budget: 4 });
  project.write('hold');
  const worker = project.start('worker', '--concurrency', 2);
  const coordinator = project.start('coordinator', ...QUICK);
  await project.started(2);
  await project.started(1);
  await coordinator.kill();
  project.remove('hold');
  await worker.says(/(its outcome is stored[^]*){2}/);
  expect(await project.status()).toMatchObject({ evaluations: 2 });

  expect(await project.gpso('resume', project.name, '--json').json()).toMatchObject({
    state: 'completed',
    evaluations: 4,
  });
  expect(project.startedIds()).toEqual(upTo(4));
  expect((await worker.exited).code).toBe(0);
});

test('coordinator killed, embedded: only the running trial starts again', async () => {
  const project = new Project({ budget: 4 });
  project.write('hold-3');
  const run = project.start('run');
  const first = await project.started(3);
  await run.kill();
  expect(await project.status()).toMatchObject({ state: 'interrupted', evaluations: 2 });
  const resumed = project.gpso('resume', project.name, '--json');
  expect(await project.started(3, 2)).toMatchObject({ x: first.x, y: first.y });
  project.remove('hold-3');
  expect(await resumed.json()).toMatchObject({ state: 'completed', evaluations: 4, failed: 0 });
  expect(project.startedIds()).toEqual([1, 2, 3, 3, 4]);
});

test('lynx-hare on three workers, with the coordinator killed, equals an uninterrupted embedded run', async () => {
  const module = `
    import { appendFileSync, existsSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    import simulate from './example/misfit.mjs';
    export default async (params, { trialId: id }) => {
      appendFileSync('runs.jsonl', JSON.stringify({ event: 'start', id }) + '\\n');
      while (existsSync('hold-' + id)) await sleep(10);
      return simulate(params);
    };`;
  const { search } = await loadCampaignFile(`${ROOT}workers/lynx-hare/scalar.yaml`);
  const campaign = { parameters: search.parameters, strategy: 'classic', budget: 40 };
  const [alone, spread] = [new Project(campaign), redis.project(campaign)];
  for (const project of [alone, spread]) {
    cpSync(`${ROOT}workers/lynx-hare`, project.path('example'), { recursive: true });
    project.write('sim.mjs', module);
  }
  spread.write('hold-20');
  const workers = upTo(3).map(() => spread.start('worker'));
  const coordinator = spread.start('coordinator', ...QUICK);
  await spread.started(20);
  await coordinator.kill();
  spread.remove('hold-20');
  await Promise.all([spread.start('resume'), alone.start('run'), ...workers].map((process) => process.output()));

  expect(spread.startedIds()).toEqual(upTo(40));
  expect(essence(await spread.trials())).toEqual(essence(await alone.trials()));
});

describe.each(onBothBackends(redis))('on the %s backend', (_, newProject) => {
  test('second coordinator: it stands by, or exits naming the owner', async () => {
    const project = newProject({ budget: 3 });
    project.write('hold-2');
    const first = project.start('run');
    await project.started(2);
    const [standby, impatient] = [project.start('run', '--json'), project.start('run', '--no-wait')];
    expect(await impatient.exited).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringContaining(`process ${first.pid} on`),
    });
    await standby.says(new RegExp(`Standing by: process ${first.pid}`));
    project.remove('hold-2');
    await first.output();
    expect(await standby.json()).toMatchObject({ state: 'completed', evaluations: 3 });
    expect(project.startedIds()).toEqual(upTo(3));
  });

  test('coordinator paused past its lease: the standby takes over, and the stale one writes nothing', async () => {
    const project = newProject({ budget: 4 });
    project.write('hold-2');
    project.write('hold-4');
    const stale = project.start('run', '--json', ...QUICK);
    await project.started(2);
    const standby = project.start('run', '--json', '--workers', 2, ...QUICK);
    await standby.says(/Standing by/);
    stale.send('SIGSTOP');
    await standby.says(/Resuming/);
    await project.started(2, 2);
    project.remove('hold-2');
    await project.started(4);
    stale.send('SIGCONT');
    await stale.says(/Lost the lease/);
    project.remove('hold-4');

    const summary = await standby.json();
    expect(summary).toMatchObject({ state: 'completed', evaluations: 4, failed: 0 });
    expect(await stale.json()).toEqual(summary);
    expect(project.startedIds()).toEqual([1, 2, 2, 3, 4]);
  });

  test('a standby does not restart a campaign that was stopped', async () => {
    const project = newProject();
    project.write('hold');
    const first = project.start('run');
    await project.started(1);
    const standby = project.start('run', '--json');
    await standby.says(/Standing by/);
    await Promise.all([project.start('stop').output(), first.output()]);
    expect(await standby.json()).toMatchObject({ state: 'stopped', evaluations: 0 });
  });
});
