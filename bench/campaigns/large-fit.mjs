// Benchmark: a coordinator's peak memory, and the time of `status`, for a fit with 20,000 residuals.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { startGpso } from '../../test/support/cli.js';
import { RedisServer } from '../../test/support/redis.js';
import { median, round, scratchCampaign } from './support.mjs';

const number = (value) => ({ type: 'string', default: String(value) });
const { values } = parseArgs({
  options: { parameters: number(64), residuals: number(20_000), trials: number(1000), slots: number(8) },
});
const [dimension, residuals, trials, slots] = [values.parameters, values.residuals, values.trials, values.slots].map(
  Number,
);
const STATUS_RUNS = 7;

/** Each residual depends on three parameters, not linearly, and the data have errors that no setting fits. */
const model = (result) => `export default (params) => {
  const p = Object.values(params);
  const at = (q, i) => q(i % p.length) * Math.sin(i) + Math.exp(q((7 * i + 1) % p.length) * Math.cos(i)) * q((i >> 6) % p.length);
  const truth = (k) => 0.25 + 0.5 * ((k * 0.618) % 1);
  const residuals = Float64Array.from({ length: ${residuals} }, (_, i) => at((k) => p[k], i) - at(truth, i) + 0.01 * Math.sin(i * i));
  return ${result};
};`;

function campaignOf(name, settings, result) {
  const parameters = Object.fromEntries(Array.from({ length: dimension }, (_, k) => [`p${k}`, { min: 0, max: 1 }]));
  const campaign = scratchCampaign({ name, parameters, budget: trials, ...settings });
  writeFileSync(join(campaign.folder, 'sim.mjs'), model(result));
  return campaign;
}

/** The process writes its own high-water mark, threads included, as it exits. */
async function coordinate(campaign, ...flags) {
  const [hook, peak] = [join(campaign.folder, 'peak.cjs'), join(campaign.folder, 'peak')];
  writeFileSync(
    hook,
    `if (require('node:worker_threads').isMainThread)
       process.on('exit', () => require('node:fs').writeFileSync(${JSON.stringify(peak)}, String(process.resourceUsage().maxRSS)));`,
  );
  const started = performance.now();
  const worker = campaign.start('worker', '--concurrency', slots, '--stay', '--quiet', ...storage);
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(hook)}` };
  await startGpso(['coordinator', campaign.path, '--quiet', ...flags, ...storage], { env }).output();
  await worker.kill('SIGTERM');
  return {
    'peak memory (MB)': Math.round(Number(readFileSync(peak, 'utf8')) / 1024),
    'time (s)': round((performance.now() - started) / 1000, 1),
  };
}

async function timeStatus(campaign) {
  const times = [];
  while (times.length < STATUS_RUNS) {
    const started = performance.now();
    await campaign.start('status', ...storage).output();
    times.push(performance.now() - started);
  }
  return { 'status (ms)': Math.round(median(times)) };
}

const redis = await RedisServer.start();
const storage = ['--redis', redis.url];
const fit = campaignOf('fit', { goal: 'fit', stop: { converged: false } }, '{ residuals }');
// With no model to fit, this is the quickest that `status` can be on so many trials.
const scalar = campaignOf(
  'scalar',
  { strategy: 'random', noise: false },
  'residuals.reduce((sum, r) => sum + r * r, 0)',
);
try {
  const rows = {};
  for (const [name, campaign] of Object.entries({ fit, scalar }))
    rows[name] = { ...(await coordinate(campaign)), ...(await timeStatus(campaign)) };
  rows['fit, resumed'] = await coordinate(fit, '--budget', trials + slots);
  console.log(`${dimension} parameters, ${residuals} residuals, ${trials} trials, ${slots} slots`);
  console.table(rows);
  console.log(`Redis holds ${/used_memory_human:(\S+)/.exec(await redis.call('INFO', 'memory'))[1]}.`);
} finally {
  await Promise.all([fit.remove(), scalar.remove()]);
  await redis.stop();
}
