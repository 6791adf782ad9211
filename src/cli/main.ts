#!/usr/bin/env node
import { exitCodeFor } from './failure.js';
import { createProgram } from './program.js';

// A reader that has gone, as with `| head` or a closed terminal, must not take a campaign down.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = exitCodeFor(error);
}

// Leave explicitly: a Redis client that waits for its server would keep the process alive.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
process.exit();
