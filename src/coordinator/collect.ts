// Checks the outcomes that workers have stored, before they go into the journal.
import type { CampaignStore } from '../backends/contract.js';
import { readVectors } from '../backends/read-fit.js';
import { DamageError } from '../campaign/errors.js';
import { decodeOutcome, vectorOf, type Outcome, type RecordOf } from '../campaign/records.js';
import type { CampaignState } from '../campaign/state.js';

export interface Collected {
  /** Those that pending trials wait for, in order of id. */
  outcomes: Outcome[];
  /** Their residual vectors, by digest. */
  vectors: Map<string, Float64Array>;
  /** Warnings about outcomes that are damaged or have lost their vector. */
  problems: string[];
}

/**
 * Leaves out an outcome that comes too late, and one for other parameters than the journal's, which a Redis that lost
 * its last writes can bring about.
 */
export async function collect(
  store: CampaignStore,
  state: CampaignState,
  stored: Map<number, string>,
): Promise<Collected> {
  const problems: string[] = [];
  const pending = [...stored].filter(([id]) => state.pending.has(id)).sort(([a], [b]) => a - b);
  const awaited = pending.flatMap(([id, line]) => {
    try {
      return [decodeOutcome(line, id)].filter((outcome) => state.awaits(outcome));
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      problems.push(`${error.message} The trial runs again.`);
      return [];
    }
  });
  const vectors = await readVectors(
    store,
    awaited.flatMap(({ result }) => vectorOf(result) ?? []),
  );
  const outcomes = awaited.filter(({ id, result }) => {
    const reference = vectorOf(result);
    if (!reference || vectors.has(reference.digest)) return true;
    problems.push(`The residuals of trial ${id} are missing or damaged. The trial runs again.`);
    return false;
  });
  return { outcomes, vectors, problems };
}

/** Apply each record before making the next: the first vector fixes the length of all the others. */
export function endedRecord(state: CampaignState, { id, result, execution }: Outcome): RecordOf<'ended'> {
  return { type: 'ended', id, result: state.checked(result), execution };
}
