import { describe, expect, test } from 'vitest';
import { onBothBackends, sharedRedis } from '../support/backends.js';

describe.each(onBothBackends(sharedRedis()))('on the %s backend', (_, newProject) => {
  test('a simulation that fails, hangs or returns NaN gets its retries, then fails with the reason', async () => {
    const sim = `
      import * as fs from 'node:fs';
      export default (_, { trialId }) => {
        const first = !fs.existsSync('tried-' + trialId);
        fs.writeFileSync('tried-' + trialId, '');
        if (trialId === 1) throw new Error('the mesh is tangled');
        if (trialId === 2) return new Promise(() => setInterval(() => {}, 1000));
        if (trialId === 3) return NaN;
        if (first) throw new Error('no licence just now');
        return 4;
      };`;
    const objective = { module: './sim.mjs', retries: 1, backoff: '10ms', timeout: '2s' };
    const project = newProject({ budget: 4, objective }, { files: { 'sim.mjs': sim } });
    expect(await project.start('run', '--workers', 2, '--json').json()).toMatchObject({ evaluations: 4, failed: 3 });
    const failed = (pattern) => ({
      status: 'failed',
      attempts: 2,
      value: null,
      reason: expect.stringMatching(pattern),
    });
    expect(await project.trials()).toMatchObject([
      failed(/mesh is tangled/),
      failed(/time/),
      failed(/NaN/),
      { status: 'completed', attempts: 2, value: 4 },
    ]);
  });
});
