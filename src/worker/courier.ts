import type { Membership } from '../backends/contract.js';
import type { Patiently } from '../backends/waiting.js';
import type { CampaignEvents } from '../campaign/events.js';
import type { Parcel, UnsentOutcomes } from './unsent.js';

/** An outcome that storage has not taken after this many milliseconds is also written to disk. */
const KEEP_AFTER = 2000;

/** Gets outcomes into storage, however long that takes. */
export class Courier {
  constructor(
    private readonly membership: Membership,
    private readonly unsent: UnsentOutcomes,
    private readonly patiently: Patiently,
    private readonly events: CampaignEvents,
  ) {}

  async deliver(parcel: Parcel): Promise<void> {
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
    let parcels: Parcel[] = [];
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

  private async store({ trial, outcome, log }: Parcel): Promise<void> {
    const first = await this.patiently(() => this.membership.storeOutcome(trial, outcome, log));
    this.events.emit('outcomeStored', { trial, first });
  }

  private async keep(parcel: Parcel): Promise<void> {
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
