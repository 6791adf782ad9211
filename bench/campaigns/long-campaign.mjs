// Benchmark: the cost of a trial after 1,000 and 10,000 trials, and the time to resume.
import { parseArgs } from 'node:util';
import { startGpso } from '../../test/support/cli.js';
import { RedisServer } from '../../test/support/redis.js';
import { until } from '../../test/support/wait.js';
import { median, round, scratchCampaign } from './support.mjs';
import { timeCampaign } from './timed-campaign.mjs';

const { values } = parseArgs({ options: { strategy: { type: 'string', default: 'adaptive' } } });
const WINDOW = 500;
const redis = await RedisServer.start();
const campaign = scratchCampaign(
  { name: 'long', budget: 1000, strategy: values.strategy },
  'if (trialId > 10000) log(Date.now());',
);

async function storedBytes() {
  let bytes = 0;
  for (const key of await redis.call('KEYS', 'gpso:*')) bytes += await redis.call('MEMORY', 'USAGE', key, 'SAMPLES', 0);
  return bytes;
}

/** From launching the command to the start of the next simulation. */
async function timeResume(...flags) {
  const [before, launched] = [campaign.log().length, Date.now()];
  const resumed = campaign.start('resume', '--budget', 10_001, '--workers', 1, ...flags);
  const startedAt = await until(() => campaign.log()[before]);
  await resumed.output();
  return round((startedAt - launched) / 1000);
}

try {
  const rows = {};
  for (const budget of [1000, 10_000]) {
    const { model, rest } = await timeCampaign(campaign, { url: redis.url, budget });
    rows[`at ${budget} trials`] = {
      'orchestration (ms)': round(median(rest.slice(-WINDOW))),
      'model, median (ms)': round(median(model.slice(-WINDOW))),
      'model, mean (ms)': round(model.slice(-WINDOW).reduce((sum, time) => sum + time) / WINDOW),
      'Redis bytes a trial': Math.round((await storedBytes()) / budget),
    };
  }
  console.table(rows);
  const backup = `${campaign.folder}/backup`;
  await campaign.start('backup', '--out', backup, '--redis', redis.url).output();
  await startGpso(['restore', backup, '--dir', `${campaign.folder}/.gpso`]).output();
  console.log(
    `Resuming 10,000 trials: ${await timeResume('--redis', redis.url)} s on Redis, ${await timeResume()} s embedded`,
  );
} finally {
  await campaign.remove();
  await redis.stop();
}
