// Brings a Search to the state that a journal describes. The journal is the truth; a snapshot only saves time.
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { withExtent } from '../search/optimizer/steering.js';
import { Search, type SteeringState } from '../search/search.js';
import type { Rankable } from '../search/trials/ranking.js';
import { objectiveNames } from '../search/trials/results.js';
import { parseSearchOptions } from '../search/validation/parse.js';
import { decodeEntry, type JournalEntry, type JournalRecord } from './records.js';
import { sealWithChecksum, decodeSealedLine } from './sealed-lines.js';
import { CampaignState } from './state.js';

/**
 * The most proposals that are replayed on resuming, since each costs as much as it did to make. With more, the strategy
 * starts afresh from the recorded trials.
 */
const MAX_PROPOSALS_REPLAYED = 300;

const snapshotSchema = z.object({ position: z.int().positive(), memory: z.unknown() });

/** Encodes a snapshot: the strategy's memory after the journal's first `position` records. It leaves out the trials. */
export const encodeSnapshot = (search: Search, position: number): string =>
  sealWithChecksum({ position, memory: search.memory() });

/** The residual vectors of a fit's trials, by digest. A trial whose vector is missing contributes only its value. */
export type ResidualVectors = ReadonlyMap<string, Float64Array>;
const NO_RESIDUAL_VECTORS: ResidualVectors = new Map();

export interface RestoredSearch {
  search: Search;
  /** Why the snapshot could not be used, if it could not. */
  problem?: string;
}

/** Whether a record changes earlier trials or the search options, which outdates the strategy's memory. */
export const rewritesHistory = (record: JournalRecord): boolean =>
  record.type === 'updated' ? !record.sameSearch : ['discarded', 'undiscarded', 'retried'].includes(record.type);

export function searchFromJournal(
  lines: readonly string[],
  snapshot: string | null,
  vectors = NO_RESIDUAL_VECTORS,
): RestoredSearch {
  const entries = lines.map(decodeEntry);
  const earliest = Math.max(1, entries.findLastIndex(({ record }) => rewritesHistory(record)) + 1);
  const withoutSnapshot = () => replay(entries, earliest, vectors);
  if (snapshot === null) return { search: withoutSnapshot() };
  try {
    const { position, memory } = decodeSealedLine(snapshot, snapshotSchema, 'The snapshot');
    if (position > entries.length) throw new Error('The snapshot is ahead of the journal.');
    return { search: position < earliest ? withoutSnapshot() : replay(entries, position, vectors, memory) };
  } catch (error) {
    return { search: withoutSnapshot(), problem: (error as Error).message };
  }
}

export type TrialHistory = Pick<CampaignState, 'search' | 'budget' | 'trials'> & SteeringState;

/**
 * Builds a Search from a campaign's trials. Without `memory` it may propose other points than the original would, but
 * it serves for predictions.
 */
export function searchFromTrials(state: TrialHistory, memory?: unknown, vectors = NO_RESIDUAL_VECTORS): Search {
  const trials = state.trials.map((trial) => ({
    ...trial,
    residuals: trial.vector && vectors.get(trial.vector.digest),
  }));
  return new Search({ ...state.search, budget: state.budget }, trials, memory, state);
}

/** Marks a trial as discarded if its value did not repeat, which a Search rebuilt from trials may not notice. */
export const discardUnrepeatable = <T extends Rankable>(trial: T): T =>
  trial.unrepeatable ? { ...trial, discarded: true } : trial;

/**
 * Rebuilds the Search of a campaign with one noisy objective, whose answer is that Search's recommendation. Null for
 * any other campaign. Under `noise: auto`, it fits a surrogate to find out.
 */
export function rebuildSearchIfNoisy({ search: options, budget, trials }: TrialHistory): Search | null {
  if (options.noise === false || options.goal === 'fit' || objectiveNames(options).length > 1) return null;
  const search = searchFromTrials({ search: options, budget, trials: trials.map(discardUnrepeatable) });
  return search.noisy ? search : null;
}

/**
 * Tells a Search of a record for which `rewritesHistory` is false, and returns the Search to go on with. It skips
 * proposals, which the Search made.
 */
export function applyToSearch(search: Search, record: JournalRecord, vectors = NO_RESIDUAL_VECTORS): Search {
  if (record.type === 'updated')
    return withExtent(search, { budget: record.budget, posterior: parseSearchOptions(record.search).posterior });
  if (record.type === 'budget') search.budget = record.budget;
  if (record.type === 'added') for (const params of record.settings) search.enqueue(params);
  if (record.type === 'ended') {
    const { id, result } = record;
    if (result.status === 'failed') search.fail(id, result.reason);
    else search.tellStoredResult(id, result.numbers, result.residuals && vectors.get(result.residuals.digest));
  }
  if (record.type === 'imported') {
    for (const { params, result } of record.results) {
      if (result.status === 'completed') search.observe(params, result.numbers);
      else search.observeFailure(params, result.reason);
    }
  }
  return search;
}

function replay(entries: JournalEntry[], position: number, vectors: ResidualVectors, memory?: unknown): Search {
  const state = new CampaignState(entries[0]);
  for (const entry of entries.slice(1, position)) state.apply(entry);
  const rest = entries.slice(position);
  if (rest.filter(({ record }) => record.type === 'proposed').length <= MAX_PROPOSALS_REPLAYED) {
    const search = replayEntries(searchFromTrials(state, memory, vectors), rest, vectors);
    if (search) return search;
  }
  for (const entry of rest) state.apply(entry);
  return searchFromTrials(state, undefined, vectors);
}

/** Returns null if the strategy proposes another trial than was recorded, as it may after an upgrade. */
function replayEntries(start: Search, entries: JournalEntry[], vectors: ResidualVectors): Search | null {
  let search = start;
  for (const { record } of entries) {
    if (record.type !== 'proposed') search = applyToSearch(search, record, vectors);
    else if (!isDeepStrictEqual(JSON.parse(JSON.stringify(search.ask())), { id: record.id, params: record.params }))
      return null;
  }
  return search;
}
