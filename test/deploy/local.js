// Stands in for a container runtime or a batch system: the same commands, as processes on this machine.
import { mkdirSync, symlinkSync } from 'node:fs';
import { delimiter } from 'node:path';
import { onTestFinished } from 'vitest';
import { CLI, Process } from '../support/cli.js';
import { RedisServer } from '../support/redis.js';
import { until } from '../support/wait.js';

export async function startRedis(settings = {}) {
  const redis = await RedisServer.start(settings);
  if (settings.requirepass) redis.access = { password: settings.requirepass };
  onTestFinished(() => redis.stop());
  return redis;
}

/** Runs a command in the project's folder, with `gpso` on its PATH. */
export function startCommand(project, [program, ...args], { env, ...options } = {}) {
  const bin = project.path('.bin');
  if (mkdirSync(bin, { recursive: true })) symlinkSync(CLI, `${bin}/gpso`);
  const PATH = bin + delimiter + process.env.PATH;
  const started = new Process(program, args, { cwd: project.folder, env: { PATH, ...env }, ...options });
  project.processes.push(started);
  return started;
}

export const FAILING = { 'sim.mjs': 'export default () => { throw new Error("no licence"); }' };

export async function get(port, path, init) {
  const response = await fetch(`http://127.0.0.1:${port}${path}`, init);
  return { status: response.status, type: response.headers.get('content-type'), body: await response.text() };
}

export const untilStatus = (port, path, status) =>
  until(async () => (await get(port, path).catch(() => null))?.status === status, `${status} from ${path}`);
