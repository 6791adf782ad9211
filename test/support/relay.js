import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { freePort } from './ports.js';

/** Passes loopback connections on to `targetPort`, until it is cut. */
export async function startRelay(targetPort) {
  const sockets = new Set();
  let cuts = 0;
  const server = createServer({ noDelay: true }, (near) => {
    if (cuts > 0) return near.destroy();
    const far = connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.pipe(to);
      from.on('error', () => {}).on('close', () => (sockets.delete(from), to.destroy()));
    }
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const cut = () => {
    cuts++;
    for (const socket of sockets) socket.destroy();
  };
  return { url: `redis://127.0.0.1:${port}`, cut, mend: () => cuts--, close: () => (cut(), server.close()) };
}
