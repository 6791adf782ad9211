// `keep: best`. Only the journal knows the best of all workers' trials, so a simulator keeps the directory of every
// completed attempt, and each worker removes from its own disk those that the journal shows to be beaten.
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { CampaignStore } from '../backends/contract.js';
import { CampaignReader } from '../backends/reader.js';
import type { CampaignState } from '../campaign/state.js';
import { keeps } from '../campaign/objective.js';
import type { SimulatorSetup } from '../simulator/contract.js';
import { parseDirectoryName, removeDirectory } from '../simulator/input/work-directory.js';
import { bestEffort, pause } from '../system/waiting.js';

const INTERVAL_MS = 1000;
/** How long a worker that is done may take over its last pass. */
const LAST_PASS_MS = 10_000;

/** Whether a directory belongs to the completed attempt of a trial that is neither the best nor on the Pareto front. */
function isBeaten({ trials, leaders }: CampaignState, name: string): boolean {
  const found = parseDirectoryName(name);
  const trial = found && trials.at(found.trialId - 1);
  if (trial?.status !== 'completed' || found?.attempt !== trial.execution?.attempts) return false;
  return !leaders.some(({ id }) => id === trial.id);
}

async function removeBeaten(reader: CampaignReader, workRoot: string): Promise<void> {
  const names = await readdir(workRoot);
  const view = await reader.read();
  for (const name of names) if (view && isBeaten(view.state, name)) await removeDirectory(join(workRoot, name));
}

/** Runs `work`. Under `keep: best` it removes the directories of beaten trials meanwhile, and once more at the end. */
export async function keepingBest<T>(setup: SimulatorSetup, store: CampaignStore, work: () => Promise<T>): Promise<T> {
  if (!keeps(setup.objective, 'best')) return work();
  const reader = new CampaignReader(store);
  const done = new AbortController();
  const removing = (async () => {
    for (let last = false; !last;) {
      await pause(INTERVAL_MS, done.signal);
      last = done.signal.aborted;
      // A pass that fails, as in an outage, leaves more directories than needed and is made up for by the next.
      await removeBeaten(reader, setup.workRoot).catch(() => undefined);
    }
  })();
  try {
    return await work();
  } finally {
    done.abort();
    await bestEffort(removing, LAST_PASS_MS);
  }
}
