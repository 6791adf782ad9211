import { randomInt } from 'node:crypto';
import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

/** The last residual is too small to change the value, and tells which run the vector is from. */
export const residualsOf = ({ params: { x, y }, serial }) => [x - 0.3, Math.sin(9 * y) + 1.2, x * y, serial * 1e-30];

/** Each run has a serial number, which goes into its own log and into its result, so that the two can be matched. */
export default async function simulate(params, { trialId: id, seed }) {
  const run = { id, params, serial: randomInt(2 ** 47), worker: process.ppid };
  const log = (event) => appendFileSync('runs.jsonl', `${JSON.stringify({ event, time: Date.now(), ...run })}\n`);
  log('start');
  await sleep(200 + (seed % 600));
  while (existsSync(`hold-${id}`)) await sleep(20);
  log('end');
  return { residuals: residualsOf(run), serial: run.serial };
}
