import { join, resolve } from 'node:path';
import type { Phase } from '../backends/contract.js';
import type { CampaignFile } from '../campaign/file/load.js';
import { requiredNumbers } from '../search/trials/results.js';
import type { SimulatorSetup } from '../simulator/contract.js';
import { openSimulator } from '../simulator/open.js';
import type { WorkerSettings } from '../worker/settings.js';
import { newWorkerId, work } from '../worker/worker.js';
import type { WorkerFlags } from './flags.js';
import { workFolder } from './target.js';

export function simulatorSetup({ objective, folder, search }: CampaignFile, workRoot: string): SimulatorSetup {
  const parameterNames = Object.keys(search.parameters);
  return { objective, folder, workRoot: resolve(workRoot), parameterNames, requiredNumbers: requiredNumbers(search) };
}

type Assignment = Pick<WorkerSettings, 'store' | 'events' | 'stay' | 'drain' | 'dismiss'>;

/** This process's worker slots, ready to be put to work. */
export type LocalWorkers = (assignment: Assignment) => Promise<Phase | null>;

/** Opening a simulator checks the objective, so a bad one is refused before anything is stored. */
export async function startLocalWorkers(file: CampaignFile, slots: number, flags: WorkerFlags): Promise<LocalWorkers> {
  const setup = simulatorSetup(file, workFolder(flags, file.name, file));
  const simulators = await Promise.all(Array.from({ length: slots }, () => openSimulator(setup)));
  const settings = {
    id: newWorkerId(),
    search: file.search,
    rules: file.objective,
    simulators,
    unsentFolder: join(setup.workRoot, 'unsent'),
    leaseMilliseconds: flags.lease,
    grace: flags.grace,
  };
  return (assignment) =>
    work({ ...settings, ...assignment }).finally(() => Promise.all(simulators.map((simulator) => simulator.close())));
}
