// Entry point. `runner.js MARKER [MODULE]` hosts the simulations of one worker slot. MODULE is a ModuleSpec in JSON.
// Keep its imports light.
import { once } from 'node:events';
import { within } from '../../system/timers.js';
import { CommandRun } from '../command/run-command.js';
import { describeError, loadJavaScript } from '../module/javascript-module.js';
import { loadPython } from '../module/python-module.js';
import { runModule, type LoadedModule } from '../module/run-module.js';
import { GRACE_MS, ProcessTree } from '../processes/process-tree.js';
import {
  messageOf,
  type FromRunner,
  type ModuleSpec,
  type PythonSpec,
  type Task,
  type ToRunner,
  type RunResult,
} from './protocol.js';

/**
 * Slurm and systemd send SIGTERM to every process, in no set order. So after a failure the runner waits this long for
 * a SIGTERM of its own, which would show that the trial was not at fault.
 */
const SIGNAL_WAIT_MS = { likely: 1000, unlikely: 20 };

const [marker, moduleJson] = process.argv.splice(2) as [string, string?];
const tree = new ProcessTree(marker);
tree.leaders.add(process.pid);
const channel = process.send?.bind(process);
// Some libraries call process.send if it exists, which would put their messages on our channel.
process.send = undefined;

let module: LoadedModule | undefined;
/** Resolves when the running attempt's result has been sent. */
let current: Promise<void> | undefined;
let onTerminate: (() => void) | undefined;
let stopping = false;

const send = (message: FromRunner, sent: () => void = () => undefined) => channel?.(message, undefined, {}, sent);

function start(task: Task): void {
  const terminated = new Promise<void>((resolve) => (onTerminate = resolve));
  const command = new CommandRun(task, tree, send);
  current = (module ? attemptModule(module, task) : command.run(task.command ?? [])).then(async (result) => {
    const wait = command.terminated ? SIGNAL_WAIT_MS.likely : SIGNAL_WAIT_MS.unlikely;
    if (result.status === 'failed' && !stopping && (await within(wait, terminated))) {
      result = { status: 'killed', reason: 'the simulation and its runner were sent SIGTERM' };
    }
    current = undefined;
    await new Promise<void>((sent) => send({ type: 'done', result }, sent));
  });
}

async function attemptModule(loaded: LoadedModule, task: Task): Promise<RunResult> {
  const result = await runModule(loaded, task);
  await tree.endLeftovers(() => send({ type: 'simulated' }));
  return result;
}

/** The worker signals the other processes, and kills this one if it takes too long. */
async function stop(): Promise<void> {
  stopping = true;
  if (current && (module?.abort() ?? true)) await within(GRACE_MS, current);
}

/** Rejects once nothing is left that could finish a module's top-level await. */
async function eventLoopEmpty(): Promise<never> {
  process.channel?.unref();
  await once(process, 'beforeExit');
  process.channel?.ref();
  throw new Error('never finishes loading: it awaits something that cannot happen');
}

// The worker decides what a SIGTERM means: it may let the trial finish.
process.on('SIGTERM', () => onTerminate?.());
process.on('message', (message: ToRunner) => {
  if (message.type === 'run') start(message.task);
  else void stop().then(() => process.exit());
});
process.on('disconnect', () => void Promise.all([stop(), tree.end(GRACE_MS)]).then(() => process.exit()));
process.on('uncaughtException', (error) => {
  console.error(`Uncaught ${describeError(error)}`);
  process.exit(1);
});
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', () => undefined);
  // Otherwise what a busy module prints would pile up in memory, and be lost when it is killed.
  (stream as { _handle?: { setBlocking?: (on: boolean) => void } })._handle?.setBlocking?.(true);
}

try {
  if (moduleJson !== undefined) {
    const spec = JSON.parse(moduleJson) as ModuleSpec | PythonSpec;
    module = await ('interpreter' in spec
      ? loadPython(spec, tree, send)
      : Promise.race([loadJavaScript(spec), eventLoopEmpty()]));
    process.channel?.ref();
    tree.exemptRunning();
  }
  send({ type: 'ready' });
} catch (error) {
  send({ type: 'refused', reason: messageOf(error) });
}
