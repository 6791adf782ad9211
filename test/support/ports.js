import { once } from 'node:events';
import { createServer } from 'node:net';

// Below the range that systems give to outgoing connections, so that a port stays free while its server restarts.
// Each process draws from a block of its own.
const BLOCK = 50;
const first = 12_000 + (process.pid % 400) * BLOCK;
let drawn = 0;

export async function freePort() {
  for (let tries = 0; tries < BLOCK; tries++) {
    const port = first + (drawn++ % BLOCK);
    const server = createServer().listen(port, '127.0.0.1');
    if (await once(server, 'listening').catch(() => null)) {
      await new Promise((closed) => server.close(closed));
      return port;
    }
  }
  throw new Error(`No free port from ${first} on`);
}
