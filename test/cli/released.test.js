// Campaigns as released versions stored them. The fixtures never change; every later release must pass this.
import { cpSync, readdirSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readFitCurve, readObservations } from '../../dist/backends/read-fit.js';
import { describeCampaign } from '../../dist/cli/terminal/summary.js';
import { QUICK, sharedRedis } from '../support/backends.js';
import { ROOT } from '../support/cli.js';
import { Project } from '../support/project.js';

const FIXTURES = join(ROOT, 'test/fixtures/stored');
const redis = sharedRedis();
const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));

const stores = {
  async embedded(project, fixture) {
    cpSync(join(fixture, 'embedded'), project.path('.gpso'), { recursive: true });
    // Copying gives the lock a new time, as if its dead owner had just renewed it.
    const files = readdirSync(project.path('.gpso'), { recursive: true });
    for (const file of files) utimesSync(project.path(`.gpso/${file}`), 0, 0);
  },
  /** The fixture lists the commands that recreate its keys, which suits any version of Redis. */
  async redis(project, fixture) {
    await redis.server.call('FLUSHALL');
    for (const command of readJson(fixture, 'redis.json')) await redis.server.call(...command);
    project.env.GPSO_REDIS_URL = redis.server.url;
  },
  backup: (project, fixture) => project.gpso('restore', join(fixture, 'backup.jsonl')).output(),
};

describe.each(readdirSync(FIXTURES))('%s', (version) => {
  test.each(Object.keys(stores))('a campaign stored as %s opens whole, and resumes', async (store) => {
    const fixture = join(FIXTURES, version);
    const project = new Project();
    const userFiles = readdirSync(fixture).filter((name) => /^campaign\.json$|\.(mjs|csv)$/.test(name));
    for (const name of userFiles) cpSync(join(fixture, name), project.path(name));
    await stores[store](project, fixture);
    const stored = readJson(fixture, `${store}.export.json`);
    expect(await project.trials()).toMatchObject(stored);
    expect(await project.start('logs', 3).output()).toBe('trial 3\n');

    const { goal, budget, posterior } = readJson(fixture, 'campaign.json');
    if (goal === 'fit') {
      expect(await project.withStore(readObservations)).toMatchObject({ series: [{ name: 'level' }] });
      const band = { low: { length: 8 }, high: { length: 8 } };
      expect(await project.withStore(readFitCurve)).toMatchObject({ residuals: { length: 8 }, band });
      expect((await project.view()).fit).toMatchObject({ choices: {}, predictions: {}, posterior: { known: false } });
      expect(describeCampaign(await project.view(), String)).toMatch(/95% interval\n +amount +\d/);
    }

    const resumed = project.start('resume', '--workers', 1, '--json', ...QUICK);
    // The campaigns without a posterior were given a budget of 20, in the file or by a flag.
    expect(await resumed.json()).toMatchObject({
      state: 'completed',
      evaluations: posterior ? budget : 20,
      imported: 2,
    });
    expect(resumed.stderr).not.toMatch(/journal alone|missing or damaged|objective has changed/);
    const kept = stored.map((trial) =>
      trial.status === 'pending' ? { params: trial.params, seed: trial.seed } : trial,
    );
    expect((await project.trials()).slice(0, stored.length)).toMatchObject(kept);
  });
});
