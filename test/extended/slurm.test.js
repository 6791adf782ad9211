import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';
import { Project } from '../support/project.js';
import { flagValue, readText, secondsToLeave, SLURM_SCRIPT } from '../deploy/files.js';
import { startCommand, startRedis } from '../deploy/local.js';

const script = readText(SLURM_SCRIPT);
// Slurm reads directives only up to the first command.
const directives = script.slice(0, script.search(/^[^#\n]/m)).match(/(?<=^#SBATCH ).*/gm);
const [, signal, secondsBefore] = /^B:(\w+)@(\d+)$/.exec(flagValue(directives, '--signal'));

/** One trial, which a single failure or crash would end. */
async function fragileCampaign() {
  const redis = await startRedis();
  const objective = { module: './sim.mjs', retries: 0, crashes: 1 };
  const project = new Project({ budget: 1, objective }, { redis: redis.url, files: { hold: '' } });
  const submit = (...flags) =>
    startCommand(project, [ROOT + SLURM_SCRIPT, 'campaign.json', ...flags], { env: project.env, detached: true });
  return { project, submit, coordinator: project.start('coordinator', '--json') };
}

test('a worker has time to leave after the warning, and within the default KillWait', () => {
  expect(Math.min(secondsBefore, 30)).toBeGreaterThanOrEqual(secondsToLeave(/^exec .*/m.exec(script)[0].split(' ')));
});

test('a trial that ends within the grace after the warning is kept', async () => {
  const { project, submit, coordinator } = await fragileCampaign();
  const task = submit('--grace=10m');
  await project.started(1);
  task.send(`SIG${signal}`);
  await task.says(/up to 10m to finish/);
  project.remove('hold');
  expect(await coordinator.json()).toMatchObject({ state: 'completed', failed: 0 });
  expect((await task.exited).code).toBe(143);
  expect(project.startedIds()).toEqual([1]);
});

test('a trial is handed back at no cost before the time limit, and when the whole job is cancelled', async () => {
  const { project, submit, coordinator } = await fragileCampaign();
  const timedOut = submit('--grace=0s');
  await project.started(1);
  expect(await timedOut.kill(`SIG${signal}`)).toMatchObject({
    code: 143,
    stderr: expect.stringContaining('handed back'),
  });

  const cancelled = submit('--grace=3s');
  const simulation = await project.started(1, 2);
  for (const pid of [-cancelled.pid, simulation.pid]) process.kill(pid, 'SIGTERM');
  expect((await cancelled.exited).code).toBe(143);

  const last = submit();
  await project.started(1, 3);
  project.remove('hold');
  expect(await coordinator.json()).toMatchObject({ state: 'completed', failed: 0 });
  expect((await last.exited).code).toBe(0);
});

test('it says what is missing without a campaign file', async () => {
  const { code, stderr } = await startCommand(new Project(), [ROOT + SLURM_SCRIPT]).exited;
  expect(code).not.toBe(0);
  expect(stderr).toContain('give the campaign file');
});
