// Benchmark: how busy 32 slots are on Redis.
// It is timed by the simulations' own clock, from the first trial's start to the last one's.
import { RedisServer } from '../../test/support/redis.js';
import { round, scratchCampaign } from './support.mjs';

const [WORKERS, SLOTS_EACH, BUDGET] = [4, 8, 500];
const simulation = `
  const start = Date.now();
  await sleep(2000 + (6000 * seed) / 2 ** 31);
  log({ start, end: Date.now() });`;
const redis = await RedisServer.start();
const campaign = scratchCampaign({ budget: BUDGET }, simulation);
try {
  const workers = Array.from({ length: WORKERS }, () =>
    campaign.start('worker', '--redis', redis.url, '--concurrency', SLOTS_EACH),
  );
  await Promise.all(workers.map((worker) => worker.says(/Waiting for a coordinator/)));
  await campaign.start('coordinator', '--redis', redis.url).output();

  const runs = campaign.log();
  const starts = runs.map(({ start }) => start);
  const [from, to] = [Math.min(...starts), Math.max(...starts)];
  const busy = runs.reduce((sum, { start, end }) => sum + Math.min(end, to) - start, 0);
  const share = busy / (WORKERS * SLOTS_EACH * (to - from));
  console.log(
    `${runs.length} trials on ${WORKERS * SLOTS_EACH} slots: ${round(100 * share, 1)}% busy over ${round((to - from) / 1000, 0)} s`,
  );
} finally {
  await campaign.remove();
  await redis.stop();
}
