// Changes to a campaign that need the lease for a moment: stopping, importing and deleting.
import type { CampaignStore, Lease, StopMode } from '../backends/contract.js';
import { CampaignReader } from '../backends/reader.js';
import type { WithRetry } from '../backends/retry.js';
import { newResults } from '../campaign/exchange/new-results.js';
import type { ImportedResult } from '../campaign/exchange/read-row.js';
import type { SearchOptions } from '../search/options/fields.js';
import { pause } from '../system/waiting.js';
import { collect } from './collect.js';
import { CampaignBusy, describeThisProcess, LEASE_POLL, noSuchCampaign } from './coordinator.js';
import { Journal } from './journal.js';
import { checkDefinition } from './start.js';
import { recordStop } from './stopping.js';

const LEASE = 10_000;
/** Longer than a worker takes to notice the end and kill its simulators. */
const WORKERS_LEAVE_WITHIN = 20_000;

/** Someone waits at the terminal, so a store that is unavailable is an error. */
export const once: WithRetry = (call) => call();

async function using<T>(lease: Lease, use: (lease: Lease) => Promise<T>): Promise<T> {
  try {
    return await use(lease);
  } finally {
    await lease.release();
  }
}

/** Waits out the lease of a dead coordinator, and refuses as soon as a live one renews its own. */
export async function withLease<T>(store: CampaignStore, use: (lease: Lease) => Promise<T>): Promise<T> {
  let renewedAt: number | undefined;
  while (true) {
    const lease = await store.acquireLease(describeThisProcess(), LEASE);
    if (lease) return using(lease, use);
    const { coordinator } = await store.readActivity();
    if (coordinator && coordinator.renewedAt !== (renewedAt ??= coordinator.renewedAt)) {
      throw new CampaignBusy(store.name, coordinator.owner, 'Stop it first, with "gpso stop".');
    }
    await pause(LEASE_POLL);
  }
}

/** Returns once the campaign has ended and its workers have left. False if it was not running. */
export async function stopCampaign(store: CampaignStore, mode: StopMode): Promise<boolean> {
  const reader = new CampaignReader(store);
  const isRunning = async () => {
    const view = await reader.read();
    if (!view) throw noSuchCampaign(store.name);
    return view.condition === 'running' || view.condition === 'interrupted';
  };
  if (!(await isRunning())) return false;
  await store.requestStop(mode);
  while (await isRunning()) {
    const lease = await store.acquireLease(describeThisProcess(), LEASE);
    if (!lease || !(await using(lease, () => closeInPlaceOfCoordinator(store, lease, mode)))) await pause(LEASE_POLL);
  }
  await workersLeave(store);
  return true;
}

/** False while workers still run trials that are to drain. */
async function closeInPlaceOfCoordinator(store: CampaignStore, lease: Lease, mode: StopMode): Promise<boolean> {
  if (mode === 'drain' && (await store.readActivity()).running.length > 0) return false;
  await recordStop(store, lease, once);
  return true;
}

async function workersLeave(store: CampaignStore): Promise<void> {
  const deadline = performance.now() + WORKERS_LEAVE_WITHIN;
  while (performance.now() < deadline && (await store.readActivity()).workers.length > 0) await pause(LEASE_POLL / 2);
}

/** Works on a damaged campaign too, as it reads no record. */
export function deleteCampaign(store: CampaignStore): Promise<void> {
  return withLease(store, async (lease) => {
    // Workers go first, or their queue would write keys again.
    await lease.commit({ position: (await store.readJournal(0)).length, lines: [], phase: 'stopped' });
    await workersLeave(store);
    await lease.deleteCampaign();
  });
}

/** Adds the results that are new as one record, creating the campaign if need be. Returns how many those were. */
export function importResults(store: CampaignStore, search: SearchOptions, known: ImportedResult[]): Promise<number> {
  return withLease(store, async (lease) => {
    const lines = await store.readJournal(0);
    checkDefinition(lines, search);
    const journal =
      lines.length > 0 ? Journal.open(lease, once, lines) : Journal.create(lease, once, store.name, search);
    // An export shows outcomes that are not collected yet, and importing it must not add those again.
    const { records, settled, opened } = collect(journal.state, (await store.readActivity()).outcomes);
    for (const record of records) journal.stage(record);
    const results = newResults(journal.state.trials, known).map(({ params, ...result }) => ({ params, result }));
    if (results.length === 0) return 0;
    journal.stage({ type: 'imported', results });
    await journal.commit({ settled, opened });
    return results.length;
  });
}
