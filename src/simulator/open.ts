import { InputError } from '../campaign/errors.js';
import type { AttemptDescription, AttemptRequest, Simulator, SimulatorSetup } from './contract.js';
import { directoryPrefix } from './input/work-directory.js';
import { describeReading } from './output/readings.js';
import { Plan } from './plan.js';
import { ProcessSimulator } from './process-simulator.js';
import { AttemptFailure } from './runner/protocol.js';

async function openSlot(plan: Plan, signal: AbortSignal | undefined): Promise<ProcessSimulator> {
  const slot = new ProcessSimulator(plan);
  // Other trouble is not the objective's fault; the first attempt starts a runner again, and reports it if it lasts.
  const trouble = await slot.warmUp(signal);
  if (trouble?.status !== 'failed') return slot;
  const { module } = plan.runner;
  throw module
    ? new InputError(`objective.module: ${module} ${trouble.reason}`)
    : new Error(`The runner ${trouble.reason}`);
}

/** Throws InputError for an objective that could not run on this host. It loads a module, but writes nothing. */
export async function checkObjective(setup: SimulatorSetup, signal?: AbortSignal): Promise<void> {
  const plan = new Plan(setup);
  if (plan.runner.module) await (await openSlot(plan, signal)).close();
}

/** One for each worker slot. It makes the checks of `checkObjective`, and resolves when warm or when `signal` aborts. */
export async function openSimulator(setup: SimulatorSetup, signal?: AbortSignal): Promise<Simulator> {
  return openSlot(new Plan(setup), signal);
}

/** What an attempt would be given. It runs and writes nothing. */
export function describeAttempt(setup: SimulatorSetup, request: AttemptRequest): Promise<AttemptDescription> {
  return Promise.resolve()
    .then(() => describe(new Plan(setup), request))
    .catch((error: unknown) => {
      throw error instanceof AttemptFailure ? new InputError(`objective: ${error.message}.`) : error;
    });
}

function describe(plan: Plan, request: AttemptRequest): AttemptDescription {
  const directory = plan.staging ? `${directoryPrefix(plan.workRoot, request)}XXXXXX` : plan.folder;
  const { job, rendered } = plan.fill(request, directory);
  const { result, metrics } = job.readings;
  const { module } = plan.runner;
  const readings = [...(result ? [['value', result] as const] : []), ...metrics];
  return {
    command: job.command,
    module,
    directory,
    env: job.env,
    files: plan.staging?.templates.map(({ to }, index) => ({ name: to, text: rendered[index] })) ?? [],
    readings: readings.map(([name, reading]) => ({
      name,
      source: module ? 'what the function returns' : describeReading(reading),
    })),
  };
}
