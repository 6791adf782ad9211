// What a trial costs beside its simulation and its model, next to bare BullMQ on the same Redis.
import { fileURLToPath } from 'node:url';
import { Queue, QueueEvents } from 'bullmq';
import { Redis } from 'ioredis';
import { Process } from '../../test/support/cli.js';
import { RedisServer } from '../../test/support/redis.js';
import { median, round, scratchCampaign } from './support.mjs';
import { timeCampaign } from './timed-campaign.mjs';

const TRIALS = 1500;
const ROUNDS = 3;

/** From `add` to the result, one job at a time, with the worker in another process. The job runs in that `worker` or in its `child`. */
async function timeBareQueue(url, place) {
  const worker = new Process(process.execPath, [
    fileURLToPath(new URL('bare-worker.mjs', import.meta.url)),
    url,
    place,
  ]);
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
  await Promise.all([worker.kill('SIGTERM'), queue.close(), events.close()]);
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
  const times = { gpso: [], worker: [], child: [] };
  for (let turn = 0; turn < ROUNDS; turn++) {
    times.gpso.push(...(await timeGpso(redis.url)));
    for (const place of ['worker', 'child']) times[place].push(...(await timeBareQueue(redis.url, place)));
  }
  await redis.stop();
  const beside = (place) =>
    `${round(median(times[place]))} (gpso ${round(median(times.gpso) / median(times[place]))}x)`;
  rows[`Redis, appendfsync ${appendfsync}`] = {
    gpso: round(median(times.gpso)),
    'BullMQ, job in the worker': beside('worker'),
    'BullMQ, job in a child process': beside('child'),
  };
}
rows.embedded = { gpso: round(median(await timeGpso())) };
console.log('Median milliseconds a trial, model time aside');
console.table(rows);
