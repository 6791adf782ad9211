// What is on disk or in Redis: damage, newer formats, and moving it.
import { describe, expect, test } from 'vitest';
import { sharedRedis } from '../support/backends.js';
import { essence, Project, upTo } from '../support/project.js';

const redis = sharedRedis();

async function finished(campaign = {}) {
  const project = new Project({ budget: 4, ...campaign });
  await project.start('run').output();
  const file = (name) => `.gpso/${project.name}.campaign/${name}`;
  return { project, journal: file('journal.jsonl'), snapshot: file('snapshot.json') };
}

describe('an embedded campaign', () => {
  test('recovers from a torn last record and a damaged snapshot', async () => {
    const { project, journal, snapshot } = await finished({ strategy: 'classic', budget: 8 });
    project.write(journal, project.read(journal).slice(0, -20));
    project.write(snapshot, project.read(snapshot).replace('"position"', '"positoin"'));
    const resumed = project.start('resume', '--budget', 12);
    await resumed.output();
    expect(resumed.stderr).toMatch(/Resuming from the journal alone/);
    expect(project.startedIds()).toEqual(upTo(12));
    const whole = await finished({ strategy: 'classic', budget: 12 });
    expect(essence(await project.trials())).toEqual(essence(await whole.project.trials()));
  });

  test('reports other damage and a newer format, touches neither, and can still be deleted', async () => {
    const { project, journal } = await finished();
    const sound = project.read(journal);
    const cases = [
      [sound.replace('"value":0.', '"value":9.'), 1, /Record 4 of the journal is damaged/],
      [sound.replaceAll('"format":3', '"format":4'), 2, /format 4, from a newer gpso.*Upgrade/],
    ];
    for (const [text, code, message] of cases) {
      project.write(journal, text);
      expect(await project.start('resume', '--budget', 9).exited).toMatchObject({
        code,
        stderr: expect.stringMatching(message),
      });
      expect(project.read(journal)).toBe(text);
    }
    await project.start('delete').output();
    expect(await project.gpso('list', '--json').json()).toEqual([]);
  });
});

test('a campaign in Redis with a newer format is refused', async () => {
  const project = redis.project();
  await redis.server.call('HSET', `gpso:{${project.name}}:meta`, 'format', 4);
  expect(await project.start('run').exited).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/format 4, from a newer gpso/),
  });
});

test('backup and restore move an unfinished campaign from a laptop to Redis and back', async () => {
  const project = new Project({ strategy: 'adaptive', budget: 12 });
  const inRedis = ['--redis', redis.server.url];
  project.write('hold-9');
  const run = project.start('run');
  await project.started(9);
  await project.start('backup', '--out', 'moved').output();
  await run.kill();
  project.remove('hold-9');

  project.write('cut', project.read('moved').slice(0, -300));
  const refused = (process, message) =>
    expect(process.exited).resolves.toMatchObject({ stdout: '', stderr: expect.stringMatching(message) });
  await refused(project.gpso('restore', 'cut', ...inRedis), /cut is damaged/);
  await refused(project.gpso('restore', 'moved'), /is there already/);
  await refused(project.start('backup', '--out', 'sim.mjs'), /is not a backup/);

  await project.gpso('restore', 'moved', ...inRedis).output();
  expect(await project.start('logs', 3, ...inRedis).output()).toBe('simulating trial 3\n');
  await Promise.all([project.start('resume', ...inRedis).output(), project.start('resume').output()]);
  await project.start('backup', '--out', 'moved', ...inRedis).output();
  await project.gpso('restore', 'moved', '--name', 'back').output();
  expect(essence(await project.gpso('export', 'back', '--format', 'json').json())).toEqual(
    essence(await project.trials()),
  );
});
