import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { Registry } from 'prom-client';
import { InputError } from '../campaign/errors.js';
import { Health } from './health.js';
import { createRegistry, type MetricsSource } from './registry.js';

const LISTEN_PROBLEMS = new Map([
  ['EADDRINUSE', 'the port is in use. Give another --metrics-port'],
  ['EACCES', 'this user may not open that port. Give a --metrics-port above 1023'],
  ['EADDRNOTAVAIL', 'this machine does not have that address. Give another --metrics-host'],
]);

interface Reply {
  status: number;
  body: string;
  headers?: Record<string, string>;
}

/** Serves metrics and probes for as long as the process lives. No answer waits for storage. */
export async function serveMetrics(
  host: string,
  port: number,
  subject: MetricsSource,
  leaving: AbortSignal,
): Promise<void> {
  const health = new Health(subject.events, leaving);
  const registry = createRegistry(subject, health);
  const server = createServer((request, response) => {
    void answer(request, registry, health)
      .catch((error: unknown): Reply => ({ status: 500, body: `${String(error)}\n` }))
      .then(({ status, body, headers }) => {
        response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', ...headers }).end(body);
      });
  });
  await once(server.listen(port, host).unref(), 'listening').catch((error: unknown) => {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new InputError(`Cannot serve metrics on ${host}, port ${port}: ${LISTEN_PROBLEMS.get(code) ?? message}.`);
  });
  server.on('error', ({ message }) => subject.events.emit('warning', { message: `Serving metrics: ${message}` }));
}

async function answer({ method, url = '' }: IncomingMessage, registry: Registry, health: Health): Promise<Reply> {
  if (method !== 'GET' && method !== 'HEAD')
    return { status: 405, body: 'Use GET.\n', headers: { Allow: 'GET, HEAD' } };
  switch (url.split('?')[0]) {
    case '/metrics':
      return { status: 200, body: await registry.metrics(), headers: { 'Content-Type': registry.contentType } };
    case '/healthz':
      // A restart cures no outage, and would cost the running trials. So to answer at all is to be alive.
      return { status: 200, body: 'alive\n' };
    case '/readyz':
      return { status: health.condition === 'ready' ? 200 : 503, body: `${health.condition}\n` };
    default:
      return { status: 404, body: 'There are /metrics, /healthz and /readyz.\n' };
  }
}
