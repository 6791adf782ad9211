import { AttemptOutput } from '../output/attempt-output.js';
import { readAttempt } from '../output/readings.js';
import { messageOf, type RunResult, type Task } from '../runner/protocol.js';

/** A user's module, loaded and kept for one slot. */
export interface LoadedModule {
  /** What its function returns. If that throws, this logs the stack and throws AttemptFailure. */
  call(task: Task): Promise<unknown>;
  /** Tells the running call to stop. False if it cannot be listening, so there is no need to wait for it. */
  abort(): boolean;
}

/** One attempt of a module, inside the runner. */
export async function runModule(module: LoadedModule, task: Task): Promise<RunResult> {
  try {
    return await readAttempt(new AttemptOutput(task, { value: await module.call(task) }), console.error);
  } catch (error) {
    return { status: 'failed', reason: messageOf(error) };
  }
}
