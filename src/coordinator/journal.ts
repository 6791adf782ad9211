import type { Commit, Lease } from '../backends/contract.js';
import type { WithRetry } from '../backends/retry.js';
import { encodeEntry, type JournalRecord, type TrialResult } from '../campaign/records.js';
import { CampaignState } from '../campaign/state.js';
import type { SearchOptions } from '../search/options/fields.js';
import { Space } from '../search/space/space.js';
import { knownResults } from '../search/trials/results.js';

/** The lease holder's journal. Records take effect in `state` when staged, and are durable after `commit`. */
export class Journal {
  private staged: string[] = [];

  private constructor(
    private readonly lease: Lease,
    private readonly withRetry: WithRetry,
    readonly state: CampaignState,
    /** What storage has acknowledged. */
    readonly lines: string[],
  ) {}

  static open(lease: Lease, withRetry: WithRetry, lines: string[]): Journal {
    return new Journal(lease, withRetry, CampaignState.fromLines(lines), lines);
  }

  /** Stages a new campaign, with the results that its `start` entries bring. */
  static create(lease: Lease, withRetry: WithRetry, name: string, search: SearchOptions): Journal {
    const entry = { position: 0, at: Date.now(), record: { type: 'created' as const, name, search } };
    const journal = new Journal(lease, withRetry, new CampaignState(entry), []);
    journal.staged.push(encodeEntry(entry));
    const space = new Space(search);
    const results = knownResults(search).map(({ params, result }) => ({
      params: space.check(params),
      result: { status: 'completed', numbers: result } satisfies TrialResult,
    }));
    if (results.length > 0) journal.stage({ type: 'imported', results });
    return journal;
  }

  stage(record: JournalRecord): void {
    const entry = { position: this.state.length, at: Date.now(), record };
    this.state.apply(entry);
    this.staged.push(encodeEntry(entry));
  }

  async commit(changes: Omit<Commit, 'position' | 'lines'> = {}): Promise<void> {
    const commit = { ...changes, position: this.lines.length, lines: this.staged };
    await this.withRetry(() => this.lease.commit(commit));
    for (const line of this.staged) this.lines.push(line);
    this.staged = [];
  }
}
