import { cpSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { ROOT } from '../support/cli.js';
import { Project } from '../support/project.js';
import { RedisServer } from '../support/redis.js';

export const BACKENDS = ['embedded', 'Redis'];

/** Runs a copy of a folder of workers/ as it stands, and returns the summary and the trials. */
export async function runExample(name, backend, workers = 1) {
  const redis = backend === 'Redis' ? await RedisServer.start() : undefined;
  onTestFinished(() => redis?.stop());
  const project = new Project({}, { redis: redis?.url });
  cpSync(`${ROOT}workers/${name}`, project.path(name), { recursive: true, filter: (path) => !path.endsWith('.gpso') });
  const file = `${name}/campaign.yaml`;
  const summary = await project.gpso('run', file, '--workers', workers, '--json').json();
  return { ...summary, trials: await project.gpso('export', file, '--format', 'json').json() };
}

/** The largest relative difference from the expected values. */
export const largestError = (params, expected) =>
  Math.max(...Object.entries(expected).map(([name, value]) => Math.abs(params[name] / value - 1)));
