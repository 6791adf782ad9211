import { randomUUID } from 'node:crypto';
import { existsSync, renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Trial } from '../../search/types.js';
import { replaceFile } from '../../system/files.js';
import { LeaseLost, type Commit, type Lease, type PollResult } from '../contract.js';
import type { ClaimTable } from './claim-table.js';
import type { CampaignFolder } from './folder.js';
import { JournalWriter } from './journal-file.js';
import { Lock } from './lock.js';

export class EmbeddedLease implements Lease {
  private readonly journal: JournalWriter;

  private constructor(
    private readonly folder: CampaignFolder,
    private readonly board: ClaimTable,
    private readonly lock: Lock,
  ) {
    this.journal = new JournalWriter(folder.journal, lock);
  }

  static async acquire(
    folder: CampaignFolder,
    board: ClaimTable,
    owner: string,
    milliseconds: number,
  ): Promise<Lease | null> {
    await folder.makeFolders();
    const lock = await Lock.acquire(folder.path, owner, milliseconds);
    if (!lock) return null;
    const lease = new EmbeddedLease(folder, board, lock);
    try {
      await lease.journal.takeOver();
      await folder.writeFleet(board.fleet());
      board.incarnation = await folder.incarnate();
      return lease;
    } catch (error) {
      await lease.release();
      if (error instanceof LeaseLost) return null;
      throw error;
    }
  }

  renew(): Promise<void> {
    return this.folder.guard(() => this.lock.renew());
  }

  commit({ position, lines, settled = [], opened = [], phase, clearStopRequest }: Commit): Promise<void> {
    const { folder, board } = this;
    return this.fenced(async () => {
      await this.journal.append(position, lines);
      for (const trial of settled) {
        board.close(trial);
        folder.removeOutcome(trial);
      }
      // A start opens every pending trial again, also those whose outcome waits to be collected.
      const stored = phase === 'running' ? folder.readOutcomes() : null;
      for (const trial of opened) if (!stored?.has(trial.id)) board.open(trial);
      if (clearStopRequest) await folder.writeStopRequest(null);
      board.phase = phase ?? board.phase;
      await this.dispatch(opened);
    });
  }

  saveSnapshot(snapshot: string): Promise<void> {
    return this.fenced(() =>
      replaceFile(this.folder.snapshot, snapshot, { sync: true, check: () => this.lock.check() }),
    );
  }

  saveLogs(logs: Map<number, string>): Promise<void> {
    return this.fenced(async () => {
      for (const [trial, log] of logs) await this.folder.writeLog(trial, log);
    });
  }

  dispatch(trials: readonly Trial[]): Promise<void> {
    for (const { id, params } of trials) this.board.queue.add({ id, params });
    return Promise.resolve();
  }

  async poll(milliseconds: number): Promise<PollResult> {
    const { folder, board } = this;
    await board.bell.wait(milliseconds);
    const slots = [...board.workers.values()].reduce((sum, count) => sum + count, 0);
    return folder.guard(() => ({ outcomes: folder.readOutcomes(), stopRequest: folder.readStopRequest(), slots }));
  }

  /** One rename takes the whole campaign away, so it is never left half there. */
  deleteCampaign(): Promise<void> {
    return this.fenced(async () => {
      await this.journal.close();
      const bin = join(dirname(this.folder.path), `${randomUUID()}.deleted`);
      renameSync(this.folder.path, bin);
      await rm(bin, { recursive: true, force: true });
    });
  }

  async release(): Promise<void> {
    // The workers of this process may not go on without the lock.
    if (this.board.phase === 'running') this.board.phase = null;
    this.board.queue.clear();
    this.board.bell.notify();
    try {
      await this.journal.close();
      if (existsSync(this.folder.journal)) this.lock.release();
      else await this.deleteCampaign();
    } catch {
      // It is lost already, or runs out by itself.
    }
  }

  /** A write that fails because the folder has been taken away is a lost lease, not a broken disk. */
  private fenced(write: () => Promise<void>): Promise<void> {
    return this.folder.guard(async () => {
      this.lock.check();
      await write().catch((error: unknown) => {
        this.lock.check();
        throw error;
      });
    });
  }
}
