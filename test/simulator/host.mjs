// A worker in miniature: runs one attempt of the setup in its argument, and prints the result.
import { openSimulator } from '../../dist/simulator/open.js';

process.on('SIGINT', () => console.error('interrupted'));
process.on('SIGTERM', () => console.error('terminated'));
const simulator = await openSimulator(JSON.parse(process.argv[2]));
const result = await simulator.run(
  { trialId: 1, attempt: 1, seed: 1, params: { x: 0.5 } },
  new AbortController().signal,
);
await simulator.close();
console.log(JSON.stringify(result));
