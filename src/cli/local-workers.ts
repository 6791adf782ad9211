import { join } from 'node:path';
import type { Phase } from '../backends/contract.js';
import type { CampaignFile } from '../campaign/file/load.js';
import { openSimulator } from '../simulator/open.js';
import type { WorkerSettings } from '../worker/settings.js';
import { newWorkerId, work } from '../worker/worker.js';
import type { WorkerFlags } from './flags.js';
import { keepingBest } from './keep-best.js';
import { simulatorSetup } from './simulator-setup.js';
import { workFolder } from './target.js';

type RunSettings = Pick<WorkerSettings, 'store' | 'events' | 'stay' | 'drain' | 'dismiss'>;

/** This process's worker slots, started and waiting for a campaign. */
export type LocalWorkers = (run: RunSettings) => Promise<Phase | null>;

/** Opening a simulator checks the objective, so a bad one is refused before anything is stored. */
export async function startLocalWorkers(file: CampaignFile, slots: number, flags: WorkerFlags): Promise<LocalWorkers> {
  const setup = simulatorSetup(file, workFolder(flags, file.name, file));
  const simulators = await Promise.all(Array.from({ length: slots }, (_, slot) => openSimulator({ ...setup, slot })));
  const settings = {
    id: newWorkerId(),
    search: file.search,
    rules: file.objective,
    simulators,
    unsentFolder: join(setup.workRoot, 'unsent'),
    leaseMilliseconds: flags.lease,
    grace: flags.grace,
  };
  return (run) =>
    keepingBest(setup, run.store, () => work({ ...settings, ...run })).finally(() =>
      Promise.all(simulators.map((simulator) => simulator.close())),
    );
}
