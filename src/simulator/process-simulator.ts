import type { AttemptRequest, AttemptResult, Simulator } from './contract.js';
import { makeDirectory, removeDirectory, stageFiles } from './input/work-directory.js';
import type { Plan } from './plan.js';
import { AttemptFailure, messageOf } from './runner/protocol.js';
import { RunnerHandle, type RunnerEvent } from './runner/runner-handle.js';

/** One worker slot: it keeps a runner, replaces it when it is gone, and looks after work directories. */
export class ProcessSimulator implements Simulator {
  #runner: RunnerHandle | undefined;
  /** The runner, once the latest attempt has reached it. */
  #attempting: RunnerHandle | undefined;
  #running: Promise<unknown> | undefined;
  #closed = false;

  constructor(private readonly plan: Plan) {}

  /** Null once a runner is ready. */
  async warmUp(signal?: AbortSignal): Promise<RunnerEvent | null> {
    if (this.#runner?.alive) return null;
    await this.#runner?.end(0);
    if (this.#closed) return { status: 'aborted' };
    this.#runner = new RunnerHandle(this.plan.runner);
    return this.#runner.warmUp(signal);
  }

  run(request: AttemptRequest, signal: AbortSignal): Promise<AttemptResult> {
    const running = this.#run(request, signal);
    this.#running = running;
    return running;
  }

  tail(): string {
    return this.#attempting?.tail() ?? '';
  }

  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all([this.#runner?.end(0), this.#running]);
  }

  async #run(request: AttemptRequest, signal: AbortSignal): Promise<AttemptResult> {
    const { staging, workRoot } = this.plan;
    this.#attempting = undefined;
    if (signal.aborted || this.#closed) return { status: 'aborted', log: '' };
    let directory: string | undefined;
    let ending: RunnerEvent;
    try {
      if (staging) directory = await makeDirectory(workRoot, request);
      ending = await this.#attempt(request, directory ?? this.plan.folder, signal);
    } catch (error) {
      ending = interpret(error, signal);
    }
    const result = { ...ending, log: this.tail() };
    if (directory === undefined || (!this.#keeps(ending) && (await removeDirectory(directory)))) return result;
    return { ...result, directory };
  }

  async #attempt(request: AttemptRequest, directory: string, signal: AbortSignal): Promise<RunnerEvent> {
    const { staging, workRoot, runner: options } = this.plan;
    const { job, ...files } = this.plan.fill(request, directory);
    if (staging) await stageFiles(directory, staging, { ...files, workRoot, signal });
    const trouble = await this.warmUp(signal);
    // It loaded when the campaign began, so this is no verdict on the trial.
    if (trouble?.status === 'failed') {
      return { status: 'blocked', reason: `${options.module ?? 'the runner'} ${trouble.reason}` };
    }
    if (trouble || this.#closed || !this.#runner) return trouble ?? { status: 'aborted' };
    this.#attempting = this.#runner;
    return this.#runner.run(job, signal);
  }

  #keeps({ status }: RunnerEvent): boolean {
    const { keep = 'failed' } = this.plan.setup.objective;
    if (status === 'blocked' || keep === 'none') return false;
    return keep === 'all' || status === 'failed';
  }
}

function interpret(error: unknown, signal: AbortSignal): RunnerEvent {
  if (signal.aborted) return { status: 'aborted' };
  if (error instanceof AttemptFailure) return { status: 'failed', reason: error.message };
  return { status: 'blocked', reason: `cannot prepare the attempt: ${messageOf(error)}` };
}
