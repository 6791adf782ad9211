import { afterAll, beforeAll } from 'vitest';
import { Project } from './project.js';
import { RedisServer } from './redis.js';

/** A Redis for the whole test file. It is `.server` once the tests run. */
export function sharedRedis(settings) {
  const shared = { project: (campaign, options) => new Project(campaign, { ...options, redis: shared.server.url }) };
  beforeAll(async () => {
    shared.server = await RedisServer.start(settings);
  });
  afterAll(() => shared.server.stop());
  return shared;
}

/** Rows for `describe.each`: a backend's name, and a way to make a project on it. */
export const onBothBackends = (redis) => [
  ['embedded', (campaign, options) => new Project(campaign, options)],
  ['Redis', redis.project],
];

/** A short lease, for tests that wait for one to run out. */
export const QUICK = ['--lease', '2s'];
