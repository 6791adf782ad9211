import type { Lease } from '../backends/contract.js';
import type { WithRetry } from '../backends/retry.js';
import { decodeEntry, vectorOf } from '../campaign/records.js';
import { residualsName } from '../campaign/residuals.js';
import type { Remote } from '../system/thread.js';
import { settledBy } from './journal.js';
import type { Planner } from './planner.js';

/** The stored campaign is gone, or is another one. `lines` is the journal as this coordinator knew it. */
export class CampaignVanished extends Error {
  override name = 'CampaignVanished';

  constructor(readonly lines: readonly string[]) {
    super('The campaign was deleted, or its storage was wiped, while this coordinator ran it.');
  }
}

/**
 * Redis can lose writes that it has acknowledged: in a failover, or in a power cut with `appendfsync everysec`.
 * A coordinator that lives through this writes them again, each residual vector before its record. Returns the journal as it then stands.
 */
export async function repairJournal(
  { lease, planner, withRetry }: { lease: Lease; planner: Remote<Planner>; withRetry: WithRetry },
  stored: string[],
  known: string[],
): Promise<string[]> {
  if (known.length === 0) return stored;
  if (stored.at(0) !== known[0]) throw new CampaignVanished(known);
  if (stored.length >= known.length || stored.at(-1) !== known[stored.length - 1]) return stored;

  const position = stored.length;
  const lines = known.slice(position);
  const records = lines.map((line, index) => decodeEntry(line, position + index).record);
  for (const { digest } of records.flatMap((record) =>
    record.type === 'ended' ? (vectorOf(record.result) ?? []) : [],
  )) {
    const text = await planner.storedVector(digest);
    if (text !== undefined) await withRetry(() => lease.saveAttachment({ name: residualsName(digest), text }));
  }
  await withRetry(() => lease.commit({ position, lines, settled: records.flatMap(settledBy) }));
  return known;
}
