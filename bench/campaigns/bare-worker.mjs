import { Worker } from 'bullmq';
import { Redis } from 'ioredis';

new Worker('bare', async ({ data }) => data.id, {
  connection: new Redis(process.argv[2], { maxRetriesPerRequest: null }),
});
