import { decodeOutcome, type JournalRecord } from '../campaign/records.js';
import type { CampaignState } from '../campaign/state.js';
import type { Trial } from '../search/types.js';

export interface Collected {
  settled: number[];
  opened: Trial[];
  records: (JournalRecord & { type: 'ended' })[];
}

/**
 * Turns stored outcomes into records. One that comes too late is dropped. So is one for other parameters than the
 * journal's, which a Redis that lost its last writes can bring about; its trial is opened again.
 */
export function collect(state: CampaignState, stored: Map<number, string>): Collected {
  const settled = [...stored.keys()].sort((a, b) => a - b);
  const collected: Collected = { records: [], settled, opened: [] };
  for (const id of settled.filter((trial) => state.pending.has(trial))) {
    const outcome = decodeOutcome(stored.get(id) ?? '', id);
    if (!state.awaits(outcome)) collected.opened.push(state.trials[id - 1]);
    else collected.records.push({ type: 'ended', id, result: outcome.result, execution: outcome.execution });
  }
  return collected;
}
