// Brings a Search to the state that a journal describes. The journal is the truth; a snapshot only saves time.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { Search } from '../search/search.js';
import { decodeEntry, type Entry, type JournalRecord } from './records.js';
import { seal, unseal } from './sealed-lines.js';
import { CampaignState } from './state.js';

/** Replaying a proposal costs as much as making it. Beyond this many, the strategy starts from the trials instead. */
const MOST_PROPOSALS_REPLAYED = 300;

const snapshotSchema = z.object({ position: z.int().positive(), memory: z.unknown() });

/** The strategy's memory after the first `position` records. The trials themselves stay in the journal. */
export const encodeSnapshot = (search: Search, position: number): string => seal({ position, memory: search.memory() });

export interface Restored {
  search: Search;
  /** Why the snapshot was passed over, if it was. */
  problem?: string;
}

export function restoreSearch(lines: readonly string[], snapshot: string | null): Restored {
  const entries = lines.map(decodeEntry);
  if (snapshot === null) return { search: replay(entries, 1) };
  try {
    const { position, memory } = unseal(snapshot, snapshotSchema, 'The snapshot');
    if (position > entries.length) throw new Error('The snapshot is ahead of the journal.');
    return { search: replay(entries, position, memory) };
  } catch (error) {
    return { search: replay(entries, 1), problem: (error as Error).message };
  }
}

/** A Search that knows the trials but nothing of how they were chosen. Enough for surrogate queries. */
export function searchFromTrials(state: Pick<CampaignState, 'search' | 'budget' | 'trials'>, memory?: unknown): Search {
  const trials = state.trials.map((trial) => ({ ...trial }));
  return new Search({ ...state.search, budget: state.budget }, trials, memory);
}

/** Applies a record to a Search. Proposals are skipped, because the Search made them itself. */
export function applyToSearch(search: Search, record: JournalRecord): void {
  if (record.type === 'budget') search.budget = record.budget;
  if (record.type === 'ended') {
    if (record.result.status === 'completed') search.tell(record.id, record.result.numbers);
    else search.fail(record.id, record.result.reason);
  }
  if (record.type === 'imported') {
    for (const { params, result } of record.results) {
      if (result.status === 'completed') search.observe(params, result.numbers);
      else search.observeFailure(params, result.reason);
    }
  }
}

function replay(entries: Entry[], position: number, memory?: unknown): Search {
  const state = new CampaignState(entries[0]);
  for (const entry of entries.slice(1, position)) state.apply(entry);
  const rest = entries.slice(position);
  if (rest.filter(({ record }) => record.type === 'proposed').length <= MOST_PROPOSALS_REPLAYED) {
    const search = searchFromTrials(state, memory);
    if (rest.every(({ record }) => replayRecord(search, record))) return search;
  }
  for (const entry of rest) state.apply(entry);
  return searchFromTrials(state);
}

/** False if the strategy proposes another trial than was recorded, which can happen after an upgrade. */
function replayRecord(search: Search, record: JournalRecord): boolean {
  if (record.type !== 'proposed') {
    applyToSearch(search, record);
    return true;
  }
  return isDeepStrictEqual(JSON.parse(JSON.stringify(search.ask())), { id: record.id, params: record.params });
}
