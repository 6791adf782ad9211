import { once } from 'node:events';
import type { Readable } from 'node:stream';
import { within } from '../../system/timers.js';
import { AttemptOutput } from '../output/attempt-output.js';
import { Log } from '../output/log-tail.js';
import { readAttempt } from '../output/readings.js';
import { abandonPipes, spawnPiped, type Piped } from '../processes/pipes.js';
import type { ProcessTree } from '../processes/process-tree.js';
import { messageOf, type FromRunner, type Task, type RunResult } from '../runner/protocol.js';

/** How long output may still arrive after the command's exit, as from a `tee` that it started. */
const LINGER_MS = 1000;
const LOG_INTERVAL_MS = 100;
const HOST_EXHAUSTED = new Set(['EAGAIN', 'ENOMEM', 'EMFILE', 'ENFILE']);
const START_ERRORS: Partial<Record<string, string>> = {
  ENOENT: 'it was not found, or the interpreter on its #! line was not',
  EACCES: 'it is not executable',
  E2BIG: 'its arguments and environment are too long',
};
const inherited = { ...process.env };

/** One attempt of a command, inside the runner. */
export class CommandRun {
  /** Whether the command died of SIGTERM, or exited with 143 as a shell then does. */
  terminated = false;
  readonly #log = new Log();
  #logTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly task: Task,
    private readonly tree: ProcessTree,
    private readonly send: (message: FromRunner) => void,
  ) {}

  async run(command: string[]): Promise<RunResult> {
    const { stdin, directory, env } = this.task;
    let piped: Piped | undefined;
    try {
      piped = spawnPiped(command, Buffer.from(stdin.text, stdin.encoding), {
        cwd: directory,
        env: {
          ...inherited,
          PWD: directory,
          ...Object.fromEntries(Object.entries(env).map(([name, value]) => [name, value ?? undefined])),
        },
        // In its own session, a script's `kill 0` cannot reach the runner.
        detached: process.platform !== 'win32',
        windowsHide: true,
      });
      const { pid } = piped.child;
      if (pid === undefined) throw (await once(piped.child, 'error'))[0];
      return await this.#follow(piped, pid);
    } catch (error) {
      if (piped?.child.pid !== undefined)
        return { status: 'failed', reason: this.#log.explainByErrors(messageOf(error)) };
      const { code = '' } = error as NodeJS.ErrnoException;
      const reason = `cannot start ${command[0]}: ${START_ERRORS[code] ?? messageOf(error)}`;
      return { status: HOST_EXHAUSTED.has(code) ? 'blocked' : 'failed', reason };
    } finally {
      piped?.streams.forEach((stream) => stream.destroy());
      this.#sendLog();
    }
  }

  async #follow({ child, streams: [stdout, stderr] }: Piped, pid: number): Promise<RunResult> {
    this.tree.leaders.add(pid);
    this.send({ type: 'spawned', pid });
    const output = new AttemptOutput(this.task);
    const collect = (chunk: Buffer) => output.stdout.push(chunk);
    stderr.on('data', (chunk: Buffer) => output.stderr.push(chunk));
    stdout.on('data', collect);
    const outputClosed = this.#record(stdout, (chunk) => this.#log.all.push(chunk));
    const errorsClosed = this.#record(stderr, (chunk) => this.#log.pushError(chunk));

    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals | null];
    this.send({ type: 'simulated' });
    await within(LINGER_MS, outputClosed);
    // Leftover processes are killed next, and what they print then must not be read as the result.
    stdout.off('data', collect);
    await this.tree.endLeftovers();
    this.tree.leaders.delete(pid);
    if (!(await within(LINGER_MS, Promise.all([outputClosed, errorsClosed])))) abandonPipes();

    if (code === null || !this.task.exitCodes.includes(code)) {
      this.terminated = signal === 'SIGTERM' || code === 143;
      const cause = signal ? `the command was ended by ${signal}` : `the command exited with code ${String(code)}`;
      return { status: 'failed', reason: this.#log.explain(cause) };
    }
    output.stdout.end();
    output.stderr.end();
    const warn = (message: string) => this.#log.all.push(Buffer.from(`\ngpso: ${message}\n`));
    return readAttempt(output, warn);
  }

  /** Resolves when the stream closes. */
  #record(stream: Readable, push: (chunk: Buffer) => void): Promise<unknown> {
    stream.on('data', (chunk: Buffer) => {
      push(chunk);
      this.#logTimer ??= setTimeout(() => this.#sendLog(), LOG_INTERVAL_MS);
    });
    return new Promise((resolve) => stream.on('close', resolve).on('error', resolve));
  }

  #sendLog(): void {
    clearTimeout(this.#logTimer);
    this.#logTimer = undefined;
    this.send({ type: 'log', log: this.#log.all.toString() });
  }
}
