// Finds a Redis for the tests: on PATH, else in a container, else Debian's package unpacked into a cache folder.
import { execFileSync, spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'gpso');
const succeeds = (program, args, env) =>
  spawnSync(program, args, { stdio: 'ignore', timeout: 10_000, env: { ...process.env, ...env } }).status === 0;

/** `{ program, env }` for a local server, or `{ image }` for Testcontainers. */
export function findRedis() {
  if (succeeds('redis-server', ['--version'])) return { program: 'redis-server', env: {} };
  if (succeeds('docker', ['info'])) return { image: 'redis:7-alpine' };
  try {
    return unpackDebianPackage();
  } catch (cause) {
    throw new Error('The tests need Redis. Install redis-server (apt install redis-server, brew install redis).', {
      cause,
    });
  }
}

function unpackDebianPackage() {
  const root = join(CACHE, 'redis');
  if (!existsSync(root)) {
    mkdirSync(CACHE, { recursive: true });
    const scratch = mkdtempSync(join(CACHE, 'download-'));
    try {
      download(scratch);
      renameSync(join(scratch, 'root'), root);
    } finally {
      rmSync(scratch, { recursive: true });
    }
  }
  const libraries = readdirSync(join(root, 'usr/lib')).map((name) => join(root, 'usr/lib', name));
  const redis = { program: join(root, 'usr/bin/redis-server'), env: { LD_LIBRARY_PATH: libraries.join(':') } };
  if (!succeeds(redis.program, ['--version'], redis.env)) throw new Error(`${redis.program} does not run`);
  return redis;
}

/** Needs no root, and changes nothing outside `folder`. */
function download(folder) {
  const run = (program, ...args) => execFileSync(program, args, { cwd: folder, stdio: 'pipe' });
  for (const name of ['lists/partial', 'cache/archives/partial']) mkdirSync(join(folder, name), { recursive: true });
  const own = ['-o', `Dir::State::lists=${folder}/lists`, '-o', `Dir::Cache=${folder}/cache`];
  run('apt-get', ...own, 'update');
  run('apt-get', ...own, 'download', 'redis-tools', 'libjemalloc2', 'liblzf1', 'libatomic1');
  for (const name of readdirSync(folder)) if (name.endsWith('.deb')) run('dpkg', '-x', name, 'root');
  // Debian ships one binary, which acts by the name it is called by.
  copyFileSync(join(folder, 'root/usr/bin/redis-check-rdb'), join(folder, 'root/usr/bin/redis-server'));
}
