// Benchmark: what a trial costs apart from its simulation and model, beside bare BullMQ.
import { fileURLToPath } from 'node:url';
import { Queue, QueueEvents } from 'bullmq';
import { Redis } from 'ioredis';
import { openThread } from '../../dist/system/thread.js';
import { Process } from '../../test/support/cli.js';
import { RedisServer } from '../../test/support/redis.js';
import { median, round, scratchCampaign } from './support.mjs';
import { timeCampaign } from './timed-campaign.mjs';

/** Without a model, trials follow each other so closely that no core falls idle and no cache goes cold. */
const TRIALS = { adaptive: 500, random: 1500 };
const ROUNDS = 3;

const beside = (name) => new URL(name, import.meta.url);

/** From `add` to the result, one job at a time, with the worker in another process. The job runs in that `worker` or in its `child`. */
async function timeBareQueue(url, strategy, place) {
  const worker = new Process(process.execPath, [fileURLToPath(beside('bare-worker.mjs')), url, place]);
  const model = strategy === 'adaptive' ? openThread(beside('bare-strategy.mjs')) : undefined;
  const connection = new Redis(url, { maxRetriesPerRequest: null });
  const [queue, events] = [new Queue('bare', { connection }), new QueueEvents('bare', { connection })];
  await events.waitUntilReady();
  const times = [];
  for (let id = 1; id <= TRIALS[strategy]; id++) {
    const trial = model ? await model.api.step() : { id, params: { a: 0.1, b: 0.2, c: 0.3, d: 0.4 } };
    const start = performance.now();
    const completed = new Promise((resolve) => events.once('completed', resolve));
    await queue.add('trial', trial, { jobId: `trial-${id}`, removeOnComplete: true });
    await completed;
    times.push(performance.now() - start);
  }
  await Promise.all([worker.kill('SIGTERM'), queue.close(), events.close(), model?.close()]);
  connection.disconnect();
  return times;
}

async function timeGpso(url, strategy) {
  const campaign = scratchCampaign({ budget: TRIALS[strategy], strategy });
  return (await timeCampaign(campaign, { url }).finally(() => campaign.remove())).rest;
}

async function compare(strategy, appendfsync) {
  const redis = await RedisServer.start({ appendfsync });
  const times = { gpso: [], worker: [], child: [] };
  for (let turn = 0; turn < ROUNDS; turn++) {
    times.gpso.push(...(await timeGpso(redis.url, strategy)));
    for (const place of ['worker', 'child']) times[place].push(...(await timeBareQueue(redis.url, strategy, place)));
  }
  await redis.stop();
  const ours = median(times.gpso);
  const theirs = (place) => `${round(median(times[place]))} (gpso ${round(ours / median(times[place]))}x)`;
  return {
    gpso: round(ours),
    'BullMQ, job in the worker': theirs('worker'),
    'BullMQ, job in a child': theirs('child'),
  };
}

const rows = {};
for (const strategy of Object.keys(TRIALS)) {
  for (const appendfsync of ['everysec', 'always']) {
    rows[`${strategy}, appendfsync ${appendfsync}`] = await compare(strategy, appendfsync);
  }
  rows[`${strategy}, embedded`] = { gpso: round(median(await timeGpso(undefined, strategy))) };
}
console.log('Median milliseconds a trial, model time aside');
console.table(rows);
