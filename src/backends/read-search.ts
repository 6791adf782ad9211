// Rebuilds a campaign's search from storage, for a reader that needs more than the stored fit report.
import { searchFromJournal } from '../campaign/replay.js';
import { CampaignState } from '../campaign/state.js';
import type { Search } from '../search/search.js';
import type { CampaignStore } from './contract.js';
import { inReadBatches, readVectors } from './read-fit.js';

export interface StoredSearch {
  search: Search;
  /** The ids of the trials in use whose residuals are missing or damaged. */
  lostResiduals: number[];
}

/** It writes nothing, so the campaign may be running. The journal is read after the snapshot, so it is never behind. */
export async function readSearch(store: CampaignStore): Promise<StoredSearch> {
  const snapshot = await store.readSnapshot();
  const lines = await store.readJournal(0);
  const { residualsByDigest, trials } = CampaignState.fromLines(lines);
  const vectors = new Map<string, Float64Array>();
  for (const batch of inReadBatches(residualsByDigest.values()))
    for (const [digest, vector] of await readVectors(store, batch)) vectors.set(digest, vector);
  const lost = trials.filter(({ vector, discarded }) => vector && !discarded && !vectors.has(vector.digest));
  return { search: searchFromJournal(lines, snapshot, vectors).search, lostResiduals: lost.map(({ id }) => id) };
}
