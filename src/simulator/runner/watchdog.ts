import { spawn, type ChildProcess } from 'node:child_process';
import { fileURLToPath } from 'node:url';

/** Child processes run built files, also when this one is loaded from src/. */
export const builtFile = (name: string): string =>
  fileURLToPath(new URL(`../../../dist/simulator/runner/${name}`, import.meta.url));

const SCRIPT = `trap '' HUP INT TERM; while read -r line; do leaders=$line; done; exec "$@" $leaders`;

/**
 * Ends a runner's processes after kill -9 of the worker, which the runner cannot do while a module blocks its event
 * loop. It is a shell that waits for its input to close, so it costs next to nothing until then.
 */
export class Watchdog {
  readonly #shell: ChildProcess | null = null;
  readonly #closed: Promise<unknown> | null = null;

  constructor(marker: string) {
    // On Windows, Node's job object ends the runner with its parent.
    if (process.platform === 'win32') return;
    const shell = spawn(
      '/bin/sh',
      ['-c', SCRIPT, 'gpso-watchdog', process.execPath, builtFile('kill-tree.js'), marker],
      {
        cwd: '/',
        env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH },
        detached: true,
        stdio: ['pipe', 'ignore', 'ignore'],
      },
    ) as ChildProcess;
    shell.stdin?.on('error', () => undefined);
    this.#closed = new Promise((resolve) => shell.on('exit', resolve).on('error', resolve));
    this.#shell = shell;
  }

  watch(leaders: Iterable<number>): void {
    this.#shell?.stdin?.write(`${[...leaders].join(' ')}\n`);
  }

  async stop(): Promise<void> {
    if (this.#shell?.pid !== undefined) this.#shell.kill('SIGKILL');
    await this.#closed;
  }
}
