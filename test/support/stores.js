import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { openEmbeddedBackend } from '../../src/backends/embedded/backend.js';
import { openRedisBackend } from '../../src/backends/redis/backend.js';
import { CampaignEvents } from '../../src/campaign/events.js';

/** Rows for `describe.each`. The function gives a new storage, and each `open()` of that acts as another process. */
export const bothStorages = (redis) => [
  [
    'embedded',
    () => {
      const folder = mkdtempSync(join(tmpdir(), 'gpso-'));
      onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
      return { name: 'test', open: async () => openEmbeddedBackend(folder) };
    },
  ],
  [
    'Redis',
    () => {
      const opened = [];
      onTestFinished(() => Promise.all(opened.map((backend) => backend.close())));
      const open = async () => {
        opened.push(await openRedisBackend({ url: redis.server.url, events: new CampaignEvents() }));
        return opened.at(-1);
      };
      return { name: randomUUID(), open };
    },
  ],
];
