import type { Commit, Lease } from '../backends/contract.js';
import type { Patiently } from '../backends/waiting.js';
import { encodeEntry, type JournalRecord, type TrialResult } from '../campaign/records.js';
import { CampaignState } from '../campaign/state.js';
import { knownResults, type SearchOptions } from '../search/options.js';
import { Space } from '../search/space.js';

/** The lease holder's journal. Records take effect in `state` when staged, and are durable after `commit`. */
export class Ledger {
  private staged: string[] = [];

  private constructor(
    private readonly lease: Lease,
    private readonly patiently: Patiently,
    readonly state: CampaignState,
    /** What storage has acknowledged. */
    readonly lines: string[],
  ) {}

  static open(lease: Lease, patiently: Patiently, lines: string[]): Ledger {
    return new Ledger(lease, patiently, CampaignState.fromLines(lines), lines);
  }

  /** Stages a new campaign, with the results that its `start` entries bring. */
  static create(lease: Lease, patiently: Patiently, name: string, search: SearchOptions): Ledger {
    const entry = { position: 0, at: Date.now(), record: { type: 'created' as const, name, search } };
    const ledger = new Ledger(lease, patiently, new CampaignState(entry), []);
    ledger.staged.push(encodeEntry(entry));
    const space = new Space(search);
    const results = knownResults(search).map(({ params, result }) => ({
      params: space.check(params),
      result: { status: 'completed', numbers: result } satisfies TrialResult,
    }));
    if (results.length > 0) ledger.stage({ type: 'imported', results });
    return ledger;
  }

  stage(record: JournalRecord): void {
    const entry = { position: this.state.length, at: Date.now(), record };
    this.state.apply(entry);
    this.staged.push(encodeEntry(entry));
  }

  async commit(changes: Omit<Commit, 'position' | 'lines'> = {}): Promise<void> {
    const commit = { ...changes, position: this.lines.length, lines: this.staged };
    await this.patiently(() => this.lease.commit(commit));
    for (const line of this.staged) this.lines.push(line);
    this.staged = [];
  }
}
