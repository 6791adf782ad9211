// What a trial costs beside its simulation and its model, next to bare BullMQ on the same Redis.
import { fileURLToPath } from 'node:url';
import { Queue, QueueEvents } from 'bullmq';
import { Redis } from 'ioredis';
import { Process } from '../../test/support/cli.js';
import { RedisServer } from '../../test/support/redis.js';
import { median, round, scratchCampaign } from './support.mjs';
import { timeCampaign } from './timed-campaign.mjs';

const TRIALS = 2000;
const ROUNDS = 3;

/** From `add` to the result, one job at a time, with the worker in another process. */
async function timeBareQueue(url) {
  const worker = new Process(process.execPath, [fileURLToPath(new URL('bare-worker.mjs', import.meta.url)), url]);
  const connection = new Redis(url, { maxRetriesPerRequest: null });
  const [queue, events] = [new Queue('bare', { connection }), new QueueEvents('bare', { connection })];
  await events.waitUntilReady();
  const times = [];
  for (let id = 1; id <= TRIALS; id++) {
    const start = performance.now();
    const completed = new Promise((resolve) => events.once('completed', resolve));
    await queue.add(
      'trial',
      { id, params: { a: 0.1, b: 0.2, c: 0.3, d: 0.4 } },
      { jobId: `trial-${id}`, removeOnComplete: true },
    );
    await completed;
    times.push(performance.now() - start);
  }
  await Promise.all([worker.kill(), queue.close(), events.close()]);
  connection.disconnect();
  return times;
}

async function timeGpso(url) {
  const campaign = scratchCampaign({ budget: TRIALS, strategy: 'random' });
  return (await timeCampaign(campaign, { url }).finally(() => campaign.remove())).rest;
}

const rows = {};
for (const appendfsync of ['everysec', 'always']) {
  const redis = await RedisServer.start({ appendfsync });
  const [ours, bare] = [[], []];
  for (let turn = 0; turn < ROUNDS; turn++) {
    bare.push(...(await timeBareQueue(redis.url)));
    ours.push(...(await timeGpso(redis.url)));
  }
  await redis.stop();
  rows[`Redis, appendfsync ${appendfsync}`] = {
    gpso: round(median(ours)),
    'bare BullMQ': round(median(bare)),
    ratio: round(median(ours) / median(bare)),
  };
}
rows.embedded = { gpso: round(median(await timeGpso())) };
console.log('Median milliseconds a trial, model time aside');
console.table(rows);
