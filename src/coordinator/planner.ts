import type { JournalRecord } from '../campaign/records.js';
import { encodeSnapshot, applyToSearch, restoreSearch, searchFromTrials } from '../campaign/replay.js';
import type { Search } from '../search/search.js';
import type { Trial } from '../search/types.js';
import { serve } from '../system/thread.js';

/** The search, as the coordinator drives it. `records` are those written since the last call. */
export class Planner {
  private search!: Search;

  /** Comes first. Returns why the snapshot was passed over, if it was. */
  restore(lines: readonly string[], snapshot: string | null): string | undefined {
    const { search, problem } = restoreSearch(lines, snapshot);
    this.search = search;
    return problem;
  }

  /** Forgets all but the trials themselves. */
  restart(history: Parameters<typeof searchFromTrials>[0]): void {
    this.search = searchFromTrials(history);
  }

  propose(records: JournalRecord[]): { trial: Trial | null; milliseconds: number } {
    const start = performance.now();
    for (const record of records) applyToSearch(this.search, record);
    return { trial: this.search.ask(), milliseconds: performance.now() - start };
  }

  snapshot(records: JournalRecord[], position: number): string {
    for (const record of records) applyToSearch(this.search, record);
    return encodeSnapshot(this.search, position);
  }
}

serve(import.meta.url, () => new Planner());
