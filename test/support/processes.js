import { spawnSync } from 'node:child_process';

/** A zombie counts as gone: it runs no more, and a container may have no init to collect it. */
export function isAlive(pid) {
  const state = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' });
  if (state.error) throw state.error;
  return /^\s*[^Z\s]/.test(state.stdout);
}
