import type { WorkerConnection } from '../backends/contract.js';
import type { WithRetry } from '../backends/retry.js';
import type { CampaignEvents } from '../campaign/events.js';
import type { PendingOutcome, UnsentOutcomes } from './unsent-outcomes.js';

/** An outcome that storage has not taken after this many milliseconds is also written to disk. */
const KEEP_AFTER = 2000;

/** Gets outcomes into storage, however long that takes. */
export class OutcomeSender {
  constructor(
    private readonly membership: WorkerConnection,
    private readonly unsent: UnsentOutcomes,
    private readonly withRetry: WithRetry,
    private readonly events: CampaignEvents,
  ) {}

  async deliver(parcel: PendingOutcome): Promise<void> {
    const copy: { kept?: Promise<void> } = {};
    const timer = setTimeout(() => {
      copy.kept = this.keep(parcel);
    }, KEEP_AFTER);
    try {
      await this.store(parcel);
    } catch (error) {
      await (copy.kept ??= this.keep(parcel));
      throw error;
    } finally {
      clearTimeout(timer);
    }
    await copy.kept?.then(() => this.unsent.forget(parcel.trial)).catch(() => undefined);
  }

  /** Delivers what an earlier worker on this disk had to leave behind. */
  async deliverLeftovers(): Promise<void> {
    let parcels: PendingOutcome[] = [];
    try {
      parcels = this.unsent.list();
    } catch (error) {
      this.warn(`Cannot read the outcomes kept in ${this.unsent.folder}`, error);
    }
    for (const parcel of parcels) {
      await this.store(parcel);
      await this.unsent.forget(parcel.trial).catch(() => undefined);
    }
  }

  private async store({ trial, outcome, log }: PendingOutcome): Promise<void> {
    const first = await this.withRetry(() => this.membership.storeOutcome(trial, outcome, log));
    this.events.emit('outcomeStored', { trial, first });
  }

  private async keep(parcel: PendingOutcome): Promise<void> {
    try {
      await this.unsent.keep(parcel);
      const message = `The outcome of trial ${parcel.trial} is safe in ${this.unsent.folder} until it can be stored.`;
      this.events.emit('warning', { message });
    } catch (error) {
      this.warn(`The outcome of trial ${parcel.trial} is held in memory only, so keep this worker running`, error);
    }
  }

  private warn(what: string, error: unknown): void {
    this.events.emit('warning', { message: `${what}: ${(error as Error).message}` });
  }
}
