import { hostname } from 'node:os';
import { LeaseLost, StoreUnavailable, type CampaignStore, type Lease } from '../backends/contract.js';
import { createRetry, type WithRetry } from '../backends/retry.js';
import { InputError } from '../campaign/errors.js';
import type { CampaignEvents } from '../campaign/events.js';
import type { Remote } from '../system/thread.js';
import { abortable, pause } from '../system/waiting.js';
import { Journal } from './journal.js';
import { Loop } from './loop.js';
import type { Planner } from './planner.js';
import { repairJournal } from './repair.js';
import { checkDefinition, stageStart, type LaunchRequest } from './start.js';
import { recordStop, StoppedWhilePaused, unlessStopped } from './stopping.js';

export const LEASE_POLL = 200;

export const describeThisProcess = (): string => `process ${process.pid} on ${hostname()}`;

export const noSuchCampaign = (name: string): InputError => new InputError(`There is no campaign "${name}".`);

/** A live coordinator holds the campaign. */
export class CampaignBusy extends Error {
  override name = 'CampaignBusy';

  constructor(campaign: string, owner: string, advice: string) {
    super(`Campaign "${campaign}" is held by another coordinator, ${owner}. ${advice}`);
  }
}

export interface CoordinatorSettings {
  store: CampaignStore;
  intent: LaunchRequest;
  planner: Remote<Planner>;
  events: CampaignEvents;
  leaseMilliseconds: number;
  /** Whether to stand by while another coordinator holds the lease. */
  wait: boolean;
  /** Ends the proposing, so that local workers can drain. */
  hold: AbortSignal;
  signal: AbortSignal;
}

/** Runs a campaign until it ends, and rejects with the signal's reason if that comes first. */
export const coordinate = (settings: CoordinatorSettings): Promise<void> => new Coordinator(settings).run();

class Coordinator {
  /** The journal as it was when this process last held the lease. */
  private known: string[] = [];
  private lengthAtLaunch = 0;
  private stoodBy = false;

  constructor(private readonly settings: CoordinatorSettings) {}

  async run(): Promise<void> {
    const { store, intent, events, signal } = this.settings;
    const withRetry = createRetry('coordinator', events, signal);
    const lines = await withRetry(() => store.readJournal(0));
    checkDefinition(lines, intent.file?.search);
    this.lengthAtLaunch = lines.length;

    while (true) {
      const lease = await this.acquire(withRetry);
      const term = new AbortController();
      void this.keepRenewing(lease, term);
      try {
        await this.leadOrStop(lease, AbortSignal.any([signal, term.signal]));
        return;
      } catch (error) {
        if (!(error instanceof LeaseLost)) throw error;
        this.stoodBy = true;
        events.emit('leaseLost');
      } finally {
        term.abort();
        await lease.release();
      }
    }
  }

  private async acquire(withRetry: WithRetry): Promise<Lease> {
    const { store, events, wait, leaseMilliseconds, signal } = this.settings;
    let announced = '';
    while (true) {
      const lease = await withRetry(() => store.acquireLease(describeThisProcess(), leaseMilliseconds));
      if (lease) return lease;
      this.stoodBy = true;
      const owner = (await withRetry(() => store.readActivity())).coordinator?.owner;
      if (owner !== undefined && owner !== announced) {
        if (!wait) throw new CampaignBusy(store.name, owner, 'Without --no-wait, this one would stand by.');
        events.emit('standby', { owner: (announced = owner) });
      }
      await pause(LEASE_POLL, signal);
    }
  }

  private async keepRenewing(lease: Lease, term: AbortController): Promise<void> {
    const interval = this.settings.leaseMilliseconds / 10;
    while (true) {
      await pause(interval, term.signal);
      if (term.signal.aborted) return;
      await lease.renew().catch((error: unknown) => {
        if (!(error instanceof StoreUnavailable)) term.abort(error);
      });
    }
  }

  private async leadOrStop(lease: Lease, signal: AbortSignal): Promise<void> {
    const { store, events } = this.settings;
    const withRetry = createRetry('coordinator', events, signal);
    try {
      await this.lead(lease, unlessStopped(withRetry, lease), signal);
    } catch (error) {
      if (!(error instanceof StoppedWhilePaused)) throw error;
      await recordStop(store, lease, withRetry);
    }
  }

  private async lead(lease: Lease, withRetry: WithRetry, signal: AbortSignal): Promise<void> {
    const { store, intent, planner, events, leaseMilliseconds, hold } = this.settings;
    const journal = await this.openJournal(lease, withRetry);
    const { state } = journal;
    const clearStopRequest = !this.stoodBy || state.ending !== null;
    if (!stageStart(journal, intent, state.length > this.lengthAtLaunch)) {
      return journal.commit({ phase: state.ending?.state });
    }
    const snapshot = await withRetry(() => store.readSnapshot());
    await journal.commit({ opened: state.pendingTrials(), phase: 'running', clearStopRequest });
    events.emit('leading', { state });

    const problem = await abortable(planner.restore(journal.lines, snapshot), signal);
    if (problem) events.emit('warning', { message: `Resuming from the journal alone. ${problem}` });
    const { parallel } = intent.launch;
    const reconcileEvery = leaseMilliseconds / 2;
    await new Loop({ lease, journal, planner, events, withRetry, parallel, reconcileEvery, hold, signal }).run();
  }

  private async openJournal(lease: Lease, withRetry: WithRetry): Promise<Journal> {
    const { store, intent } = this.settings;
    const lines = await repairJournal(lease, withRetry, await withRetry(() => store.readJournal(0)), this.known);
    checkDefinition(lines, intent.file?.search);
    const journal =
      lines.length > 0
        ? Journal.open(lease, withRetry, lines)
        : intent.file && Journal.create(lease, withRetry, store.name, intent.file.search);
    if (!journal) throw noSuchCampaign(store.name);
    this.known = journal.lines;
    return journal;
  }
}
