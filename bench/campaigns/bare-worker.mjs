import { Worker } from 'bullmq';
import { Redis } from 'ioredis';
import processor from './bare-processor.mjs';

const [url, place] = process.argv.slice(2);
const connection = new Redis(url, { maxRetriesPerRequest: null });
const sandboxed = new URL('bare-processor.mjs', import.meta.url);
const worker = new Worker('bare', place === 'child' ? sandboxed : processor, { connection });
process.on('SIGTERM', () => void worker.close().then(() => process.exit()));
