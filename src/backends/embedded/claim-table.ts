import type { Params, Trial } from '../../search/types.js';
import { Wakeup } from '../../system/waiting.js';
import type { Claim, Claimant, Phase, AttemptCounts } from '../contract.js';
import { paramsText } from '../encoding.js';
import type { Fleet } from './folder.js';
import { LocalQueue } from './local-queue.js';

interface Entry {
  params: string;
  counts: AttemptCounts;
  holder?: Claimant & { startedAt: number };
}

/** What the coordinator and the workers of one process share in memory. It dies with them, and nothing is lost. */
export class ClaimTable {
  readonly queue = new LocalQueue();
  readonly wakeup = new Wakeup();
  /** Slots by worker. */
  readonly workers = new Map<string, number>();
  /** Null unless this process holds the lock and has started the campaign. */
  phase: Phase | null = null;
  incarnation = '';
  /** Open trials that have no outcome yet. */
  private readonly wanted = new Map<number, Entry>();

  open({ id, params }: Trial): void {
    const counts = { attempts: 0, failures: 0, crashes: 0 };
    if (!this.wanted.has(id)) this.wanted.set(id, { params: paramsText(params), counts });
  }

  close(trial: number): void {
    this.wanted.delete(trial);
  }

  wants(trial: number): boolean {
    return this.wanted.has(trial);
  }

  claim(claimant: Claimant, params: Params): Claim {
    const entry = this.wanted.get(claimant.trial);
    if (entry?.params !== paramsText(params) || this.phase !== 'running') return { status: 'closed' };
    if (entry.holder && entry.holder.token !== claimant.token) return { status: 'held' };
    if (!entry.holder) entry.counts.attempts++;
    entry.holder ??= { ...claimant, startedAt: Date.now() };
    return { status: 'claimed', counts: { ...entry.counts } };
  }

  holds({ trial, token }: Claimant): boolean {
    return this.wanted.get(trial)?.holder?.token === token;
  }

  release(claimant: Claimant, counts: AttemptCounts): void {
    const entry = this.wanted.get(claimant.trial);
    if (entry && this.holds(claimant)) this.wanted.set(claimant.trial, { params: entry.params, counts: { ...counts } });
  }

  fleet(): Fleet {
    const running = [...this.wanted].flatMap(([trial, { holder, counts }]) =>
      holder ? [{ trial, slot: holder.slot, attempt: counts.attempts, startedAt: holder.startedAt }] : [],
    );
    return { workers: [...this.workers].map(([id, slots]) => ({ id, slots })), running };
  }
}
