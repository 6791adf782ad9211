// Stopping a campaign outside the loop: for a coordinator that is dead, or whose writes are refused.
import { StoreUnavailable, type CampaignStore, type Lease } from '../backends/contract.js';
import type { Patiently } from '../backends/waiting.js';
import type { Ending } from '../campaign/records.js';
import { collect } from './collect.js';
import { Ledger } from './ledger.js';

export const STOPPED: Ending = { state: 'stopped', reason: 'stopped on request' };

/** Records the outcomes that are stored, and then the stop. A full Redis takes this write too. */
export async function recordStop(store: CampaignStore, lease: Lease, patiently: Patiently): Promise<void> {
  const { outcomes } = await patiently(() => store.readActivity());
  const ledger = Ledger.open(lease, patiently, await patiently(() => store.readJournal(0)));
  if (ledger.state.ending) return;
  const { records, settled } = collect(ledger.state, outcomes);
  for (const record of [...records, { type: 'closed' as const, ending: STOPPED }]) ledger.stage(record);
  await ledger.commit({ settled, phase: 'stopped', clearStopRequest: true });
}

export class StoppedWhilePaused extends Error {}

/** Waits for storage only until someone asks to stop, as one must before deleting a campaign to make room. */
export function unlessStopped(patiently: Patiently, lease: Lease): Patiently {
  const giveUpOrRethrow = async (error: unknown) => {
    const stopped = error instanceof StoreUnavailable && (await lease.news(0)).stopRequest === 'now';
    throw stopped ? new StoppedWhilePaused() : error;
  };
  return (call) => patiently(() => call().catch(giveUpOrRethrow));
}
