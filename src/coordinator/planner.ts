import { encodeFit } from '../campaign/fit-report.js';
import { packDraws, plottedDrawCount } from '../campaign/packed-draws.js';
import type { JournalRecord, RecordOf, StopRules } from '../campaign/records.js';
import {
  applyToSearch,
  encodeSnapshot,
  searchFromJournal,
  searchFromTrials,
  type TrialHistory,
} from '../campaign/replay.js';
import { encodeResiduals, type Attachment } from '../campaign/residuals.js';
import { searchStopReason, type SearchStopReason } from '../campaign/stop-rules.js';
import type { Search } from '../search/search.js';
import { serveInThread } from '../system/thread.js';

/** A batch is cut short after this long, or twice the time of its first trial, so that idle slots get work soon. */
const BATCH_TIME_LIMIT_MS = 1000;

export interface PlanRequest {
  /** The most trials to propose. */
  count: number;
  stop: StopRules;
  trialsSinceImprovement: number;
  /** Whether to propose all `count` trials, however long that takes. */
  allAtOnce: boolean;
}

export interface Plan {
  proposals: RecordOf<'proposed'>[];
  /** The search has nothing to propose until a result or a steering command arrives. */
  blocked: boolean;
  limit: SearchStopReason | null;
  unrepeatable: readonly number[];
  milliseconds: number;
}

/** Runs the search in a thread of its own. `records` are always the journal's new records since the last call. */
export class Planner {
  private search!: Search;
  /** The residual vectors, by digest. They are kept outside the search, which is built again after steering. */
  private readonly vectors = new Map<string, Float64Array>();

  addVectors(vectors: Map<string, Float64Array>): void {
    for (const [digest, vector] of vectors) if (!this.vectors.has(digest)) this.vectors.set(digest, vector);
  }

  knownVectors(): Set<string> {
    return new Set(this.vectors.keys());
  }

  /** Returns a residual vector in its stored form, so that it can be written again if storage has lost it. */
  storedVector(digest: string): string | undefined {
    const vector = this.vectors.get(digest);
    return vector && encodeResiduals(vector);
  }

  /** Rebuilds the search, as must be done before planning. If the snapshot was unusable, returns why. */
  restore(lines: readonly string[], snapshot: string | null): string | undefined {
    const { search, problem } = searchFromJournal(lines, snapshot, this.vectors);
    this.search = search;
    return problem;
  }

  /** Starts the strategy afresh from the trials, without its memory of how they were chosen. */
  restart(history: TrialHistory): void {
    this.search = searchFromTrials(history, undefined, this.vectors);
  }

  plan(records: JournalRecord[], { count, stop, trialsSinceImprovement, allAtOnce }: PlanRequest): Plan {
    const start = performance.now();
    const search = this.apply(records);
    const limit = searchStopReason(search, stop, trialsSinceImprovement);
    const proposals: Plan['proposals'] = [];
    let [blocked, allowed] = [false, Infinity];
    while (!blocked && proposals.length < count && performance.now() - start < allowed) {
      const queued = search.queue.length;
      const trial = limit && queued === 0 ? null : search.ask();
      if (trial) proposals.push({ type: 'proposed', ...trial, ...(search.queue.length < queued && { added: true }) });
      if (!allAtOnce && allowed === Infinity) allowed = Math.max(BATCH_TIME_LIMIT_MS, 2 * (performance.now() - start));
      blocked = !trial;
    }
    return {
      proposals,
      blocked,
      limit: limit ?? (blocked && search.exhausted ? 'exhausted' : null),
      unrepeatable: search.unrepeatable,
      milliseconds: performance.now() - start,
    };
  }

  snapshot(records: JournalRecord[], position: number): string {
    return encodeSnapshot(this.apply(records), position);
  }

  fit(records: JournalRecord[]): Attachment[] {
    const search = this.apply(records);
    const report = search.fitReport();
    const draws = report && search.draws(plottedDrawCount(search.space.axes.length));
    return encodeFit(report, report && search.fitBand(), draws && packDraws(search.options.parameters, draws));
  }

  private apply(records: JournalRecord[]): Search {
    for (const record of records) {
      this.search = applyToSearch(this.search, record, this.vectors);
      if (record.type !== 'ended' || record.result.status === 'failed' || !record.result.residuals) continue;
      // With priors, the search makes a longer copy of each vector. Sharing that copy halves the memory.
      const shared = this.search.residualsOf(record.id);
      if (shared) this.vectors.set(record.result.residuals.digest, shared);
    }
    return this.search;
  }
}

serveInThread(import.meta.url, () => new Planner());
