import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { freePort } from './ports.js';
import { findRedis } from './redis-binary.js';

const READY = /Ready to accept connections|Sentinel ID is/;

/** A real Redis on loopback, with AOF unless `settings` say otherwise. */
export class RedisServer {
  static async start(settings = {}, { sentinel = false, port } = {}) {
    const server = new RedisServer();
    server.source = process.env.GPSO_TEST_REDIS ? JSON.parse(process.env.GPSO_TEST_REDIS) : findRedis();
    server.port = port ?? (await freePort());
    server.url = `redis://127.0.0.1:${server.port}`;
    server.folder = mkdtempSync(join(tmpdir(), 'gpso-redis-'));
    const config = join(server.folder, 'redis.conf');
    const all = {
      port: server.port,
      bind: '127.0.0.1',
      dir: server.folder,
      ...(sentinel ? {} : { save: '""', appendonly: 'yes' }),
      ...settings,
    };
    const lines = Object.entries(all).flatMap(([key, values]) => [values].flat().map((value) => `${key} ${value}\n`));
    writeFileSync(config, lines.join(''));
    server.args = sentinel ? [config, '--sentinel'] : [config];
    await server.restart();
    return server;
  }

  /** Starts it again on the same port and data. */
  async restart() {
    await this.kill();
    this.halt = await (this.source.image ? startContainer(this) : startProcess(this));
  }

  /** kill -9. */
  async kill() {
    await this.halt?.();
    this.halt = undefined;
  }

  async stop() {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }

  async call(command, ...args) {
    const client = new Redis({
      host: '127.0.0.1',
      port: this.port,
      protocol: 2,
      enableReadyCheck: false,
      retryStrategy: null,
      ...this.access,
    });
    client.on('error', () => {});
    return client.call(command, ...args).finally(() => client.disconnect());
  }
}

async function startProcess({ source, args }) {
  const child = spawn(source.program, args, {
    env: { ...process.env, ...source.env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const kill = () => child.kill('SIGKILL');
  process.on('exit', kill);
  const exited = once(child, 'exit').then(() => process.off('exit', kill));
  let output = '';
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => READY.test((output += text)) && resolve());
    exited.then(() => reject(new Error(`Redis did not start:\n${output}`)), reject);
  });
  return () => (kill(), exited);
}

/** On the host's network and temporary folder, so that it behaves as a local process does. */
async function startContainer({ source, args }) {
  const { GenericContainer, Wait } = await import('testcontainers');
  const container = await new GenericContainer(source.image)
    .withNetworkMode('host')
    .withUser(`${process.getuid()}:${process.getgid()}`)
    .withBindMounts([{ source: tmpdir(), target: tmpdir() }])
    .withCommand(['redis-server', ...args])
    .withWaitStrategy(Wait.forLogMessage(READY))
    .start();
  return () => container.stop({ timeout: 0 });
}
