// Benchmark: seconds from kill -9 until work goes on, with the default lease.
import { RedisServer } from '../../test/support/redis.js';
import { sleep, until } from '../../test/support/wait.js';
import { round, scratchCampaign } from './support.mjs';

const KILLS = 5;
const redis = await RedisServer.start();
const inRedis = ['--redis', redis.url];

/** Kills the process `KILLS` times, each time starting another at once. */
async function timeReplacements(command, flags, isWorking, others = []) {
  const campaign = scratchCampaign(
    { budget: 1, objective: { module: './sim.mjs', crashes: KILLS + 1 } },
    'log(1); await sleep(1e7);',
  );
  try {
    for (const other of others) campaign.start(other, ...flags);
    let current = campaign.start(command, ...flags);
    await isWorking(current, campaign, 1);
    const seconds = [];
    for (let kill = 1; kill <= KILLS; kill++) {
      // Spreads the kills over the phases of the renewal timers.
      await sleep(900 * kill);
      await current.kill();
      const killedAt = performance.now();
      current = campaign.start(command === 'worker' ? command : 'resume', ...flags);
      await isWorking(current, campaign, kill + 1);
      seconds.push((performance.now() - killedAt) / 1000);
    }
    return { shortest: round(Math.min(...seconds), 1), longest: round(Math.max(...seconds), 1) };
  } finally {
    await campaign.remove();
  }
}

const leads = (process) => process.says(/Starting|Resuming/);
const simulates = (_, campaign, times) => until(() => campaign.log().length >= times);
const rows = await Promise.all([
  timeReplacements('coordinator', inRedis, leads),
  timeReplacements('worker', inRedis, simulates, ['coordinator']),
  timeReplacements('run', [], simulates),
]).finally(() => redis.stop());
console.table({
  'coordinator, until another leads': rows[0],
  'worker, until its trial runs again': rows[1],
  'embedded run, until its trial runs again': rows[2],
});
