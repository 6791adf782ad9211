import { randomUUID } from 'node:crypto';
import { rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Trial } from '../../search/types.js';
import { LeaseLost, type Commit, type Lease, type News } from '../contract.js';
import { bestEffort } from '../waiting.js';
import type { Board } from './board.js';
import { listIfPresent, replaceFile } from '../files.js';
import type { CampaignFolder } from './folder.js';
import { JournalWriter } from './journal-file.js';
import { Lock } from './lock.js';

export class EmbeddedLease implements Lease {
  private readonly journal: JournalWriter;

  private constructor(
    private readonly folder: CampaignFolder,
    private readonly board: Board,
    private readonly lock: Lock,
  ) {
    this.journal = new JournalWriter(folder.journal, lock);
  }

  static async acquire(
    folder: CampaignFolder,
    board: Board,
    owner: string,
    milliseconds: number,
  ): Promise<Lease | null> {
    await folder.prepare();
    const lock = await Lock.acquire(folder.path, owner, milliseconds);
    if (!lock) return null;
    const lease = new EmbeddedLease(folder, board, lock);
    try {
      await lease.journal.takeOver();
      await folder.writeFleet(board.fleet());
      board.incarnation = await folder.prepare();
      return lease;
    } catch (error) {
      await lease.release();
      if (error instanceof LeaseLost) return null;
      throw error;
    }
  }

  renew(): Promise<void> {
    return this.folder.guard(this.lock.renew());
  }

  commit({ position, lines, settled = [], opened = [], phase, clearStopRequest }: Commit): Promise<void> {
    const { folder, board } = this;
    return this.fenced(async () => {
      await this.journal.append(position, lines);
      for (const trial of settled) board.close(trial);
      await Promise.all(settled.map((trial) => folder.removeOutcome(trial)));
      // A start opens every pending trial again, also those whose outcome waits to be collected.
      const stored = phase === 'running' ? await folder.readOutcomes() : null;
      for (const trial of opened) if (!stored?.has(trial)) board.open(trial);
      if (clearStopRequest) await folder.writeStopRequest(null);
      board.phase = phase ?? board.phase;
    });
  }

  saveSnapshot(snapshot: string): Promise<void> {
    return this.fenced(() =>
      replaceFile(this.folder.snapshot, snapshot, { sync: true, check: () => this.lock.check() }),
    );
  }

  saveLogs(logs: Map<number, string>): Promise<void> {
    return this.fenced(async () => {
      await this.lock.check();
      for (const [trial, log] of logs) await this.folder.writeLog(trial, log);
    });
  }

  dispatch(trials: readonly Trial[]): Promise<void> {
    for (const { id, params } of trials) this.board.queue.add({ id, params });
    return Promise.resolve();
  }

  async news(milliseconds: number): Promise<News> {
    const { folder, board } = this;
    await board.bell.wait(milliseconds);
    const [outcomes, stopRequest] = await folder.guard(Promise.all([folder.readOutcomes(), folder.readStopRequest()]));
    return { outcomes, stopRequest, slots: [...board.workers.values()].reduce((sum, slots) => sum + slots, 0) };
  }

  /** One rename takes the whole campaign away, so it is never left half there. */
  deleteCampaign(): Promise<void> {
    return this.fenced(async () => {
      await this.lock.check();
      await this.journal.close();
      const bin = join(dirname(this.folder.path), `${randomUUID()}.deleted`);
      await rename(this.folder.path, bin);
      await rm(bin, { recursive: true, force: true });
    });
  }

  async release(): Promise<void> {
    // The workers of this process may not go on without the lock.
    if (this.board.phase === 'running') this.board.phase = null;
    this.board.queue.clear();
    this.board.bell.ring();
    await bestEffort(this.journal.close());
    const files = await listIfPresent(this.folder.path).catch(() => null);
    const neverCreated = files !== null && !files.includes('journal.jsonl');
    await bestEffort(neverCreated ? this.deleteCampaign() : this.lock.release());
  }

  /** A write that fails because the folder has been taken away is a lost lease, not a broken disk. */
  private async fenced(write: () => Promise<void>): Promise<void> {
    try {
      await this.folder.guard(write());
    } catch (error) {
      await this.folder.guard(this.lock.check());
      throw error;
    }
  }
}
