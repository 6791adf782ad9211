import type { Params } from '../../search/types.js';
import type {
  Claim,
  Claimant,
  Consumer,
  JobResult,
  WorkerConnection,
  HeartbeatReply,
  AttemptCounts,
} from '../contract.js';
import type { ClaimTable } from './claim-table.js';
import type { CampaignFolder } from './folder.js';

export class EmbeddedWorkerConnection implements WorkerConnection {
  private publishedFleet = '';

  constructor(
    private readonly folder: CampaignFolder,
    private readonly board: ClaimTable,
    private readonly incarnation: string,
    private readonly worker: string,
  ) {}

  consume(handle: (job: unknown) => Promise<JobResult>): Consumer {
    return this.board.queue.consume(handle);
  }

  claim(claimant: Claimant, params: Params): Promise<Claim> {
    return Promise.resolve(this.isCurrent() ? this.board.claim(claimant, params) : { status: 'closed' });
  }

  async release(claimant: Claimant, tally: AttemptCounts, log: string): Promise<void> {
    if (log !== '' && this.board.holds(claimant)) await this.showLog(claimant.trial, log);
    this.board.release(claimant, tally);
  }

  storeOutcome(trial: number, outcome: string, log: string): Promise<boolean> {
    const { folder, board } = this;
    return folder.guard(async () => {
      if (folder.readIncarnation() !== this.incarnation) return false;
      if (!board.wants(trial)) return folder.readOutcomes().get(trial) === outcome;
      await this.showLog(trial, log);
      const first = await folder.storeOutcome(trial, outcome);
      board.close(trial);
      board.bell.notify();
      return first;
    });
  }

  async heartbeat(slots: number, claims: (Claimant & { log?: string })[]): Promise<HeartbeatReply> {
    const { board } = this;
    if (!this.isCurrent()) return { phase: null, unwanted: [] };
    if (board.workers.get(this.worker) !== slots) board.bell.notify();
    board.workers.set(this.worker, slots);
    for (const claim of claims) if (claim.log && board.holds(claim)) await this.showLog(claim.trial, claim.log);
    await this.publishFleet();
    return { phase: board.phase, unwanted: claims.map(({ trial }) => trial).filter((trial) => !board.wants(trial)) };
  }

  async leave(): Promise<void> {
    this.board.workers.delete(this.worker);
    await this.publishFleet();
  }

  private isCurrent(): boolean {
    return this.board.incarnation === this.incarnation;
  }

  // Logs and the fleet are only for show: failing to write them must not hold up a result.

  private showLog(trial: number, log: string): Promise<void> {
    return this.folder.writeLog(trial, log).catch(() => undefined);
  }

  private async publishFleet(): Promise<void> {
    const fleet = this.board.fleet();
    const text = JSON.stringify(fleet);
    if (this.board.phase !== 'running' || text === this.publishedFleet) return;
    this.publishedFleet = text;
    await this.folder.writeFleet(fleet).catch(() => undefined);
  }
}
