import { InputError } from '../campaign/errors.js';
import type { AttemptDescription, AttemptRequest, Simulator, SimulatorSetup } from './contract.js';
import { directoryPrefix } from './input/work-directory.js';
import { describeReading } from './output/readings.js';
import { PreparedObjective } from './prepared-objective.js';
import { ProcessSimulator } from './process-simulator.js';
import { AttemptFailure } from './runner/protocol.js';

async function openSlot(prepared: PreparedObjective, signal: AbortSignal | undefined): Promise<ProcessSimulator> {
  const slot = new ProcessSimulator(prepared);
  // Only `failed` is the objective's fault. After anything else, the first attempt starts a runner again.
  const failure = await slot.start(signal);
  if (failure?.status !== 'failed') return slot;
  const { module } = prepared.runner;
  throw module
    ? new InputError(`objective.module: ${module.path} ${failure.reason}`)
    : new Error(`The runner ${failure.reason}`);
}

/** Throws InputError for an objective that could not run on this host. It loads a module, but writes nothing. */
export async function checkObjective(setup: SimulatorSetup, signal?: AbortSignal): Promise<void> {
  const prepared = new PreparedObjective(setup);
  if (prepared.runner.module) await (await openSlot(prepared, signal)).close();
}

/** One for each worker slot. It makes the checks of `checkObjective`, and resolves when it is ready or when `signal` aborts. */
export async function openSimulator(setup: SimulatorSetup, signal?: AbortSignal): Promise<Simulator> {
  return openSlot(new PreparedObjective(setup), signal);
}

/** What an attempt would be given. It runs and writes nothing. */
export function describeAttempt(setup: SimulatorSetup, request: AttemptRequest): Promise<AttemptDescription> {
  return Promise.resolve()
    .then(() => describe(new PreparedObjective(setup), request))
    .catch((error: unknown) => {
      throw error instanceof AttemptFailure ? new InputError(`objective: ${error.message}.`) : error;
    });
}

function describe(prepared: PreparedObjective, request: AttemptRequest): AttemptDescription {
  const directory = prepared.staging ? `${directoryPrefix(prepared.workRoot, request)}XXXXXX` : prepared.folder;
  const { task, rendered } = prepared.fill(request, directory);
  const { result, metrics } = task.readings;
  const { module } = prepared.runner;
  const readings = [...(result ? [['value', result] as const] : []), ...metrics];
  return {
    command: task.command,
    module: module?.path ?? null,
    python: module && 'interpreter' in module ? module.interpreter : null,
    directory,
    env: Object.fromEntries(
      Object.entries(task.env).flatMap(([name, value]) => (value === null ? [] : [[name, value]])),
    ),
    stdin: prepared.setup.objective.stdin ? task.stdin.text : null,
    files: prepared.staging?.templates.map(({ to }, index) => ({ name: to, text: rendered[index] })) ?? [],
    readings: readings.map(([name, reading]) => ({
      name,
      source: module ? 'what the function returns' : describeReading(reading),
    })),
  };
}
