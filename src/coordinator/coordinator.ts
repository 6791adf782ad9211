import { LeaseLost, type CampaignStore, type Lease } from '../backends/contract.js';
import { createRetry, type WithRetry } from '../backends/retry.js';
import { checkSameDefinition } from '../campaign/definition.js';
import type { CampaignEvents } from '../campaign/events.js';
import { encodeObservations } from '../campaign/fit-report.js';
import { searchOptionsIn, lastEntry } from '../campaign/state.js';
import type { Remote } from '../system/thread.js';
import { pause } from '../system/waiting.js';
import { KnownJournal } from './known-journal.js';
import { CampaignBusy, describeThisProcess, holding, LEASE_POLL_INTERVAL_MS } from './leasing.js';
import { CoordinatorLoop } from './loop.js';
import type { Planner } from './planner.js';
import { openJournal, stageCampaignStart, type LaunchRequest } from './start.js';
import { recordStop, StoppedDuringOutage, retryUnlessStopped } from './stopping.js';

export interface CoordinatorSettings {
  store: CampaignStore;
  intent: LaunchRequest;
  planner: Remote<Planner>;
  events: CampaignEvents;
  leaseMilliseconds: number;
  /** Whether to stand by while another coordinator holds the lease. */
  wait: boolean;
  /** Once this aborts, no more trials are proposed, so that local workers can finish theirs and leave. */
  hold: AbortSignal;
  signal: AbortSignal;
}

/** Runs a campaign until it ends, and rejects with the signal's reason if that comes first. */
export const coordinate = (settings: CoordinatorSettings): Promise<void> => new Coordinator(settings).run();

class Coordinator {
  private readonly knownJournal: KnownJournal;
  private recordsAtLaunch = 0;
  private hasStoodBy = false;

  constructor(private readonly settings: CoordinatorSettings) {
    this.knownJournal = new KnownJournal(settings);
  }

  async run(): Promise<void> {
    const stopWatching = this.knownJournal.watchForDeletion();
    await this.leadOrStandBy().finally(stopWatching);
  }

  private async leadOrStandBy(): Promise<void> {
    const { store, intent, events, leaseMilliseconds, signal } = this.settings;
    const withRetry = createRetry('coordinator', events, signal);
    const lines = await withRetry(() => store.readJournal(0));
    const definition = lastEntry(lines, 'updated') ?? lastEntry(lines, 'created');
    if (intent.file && definition) checkSameDefinition(store.name, searchOptionsIn(definition), intent.file.search);
    this.recordsAtLaunch = lines.length;

    while (true) {
      const lease = await this.acquire(withRetry);
      try {
        await holding(lease, leaseMilliseconds, signal, (term) => this.leadOrStop(lease, term));
        return;
      } catch (error) {
        if (!(error instanceof LeaseLost)) throw error;
        this.hasStoodBy = true;
        events.emit('leaseLost');
      }
    }
  }

  private async acquire(withRetry: WithRetry): Promise<Lease> {
    const { store, events, wait, leaseMilliseconds, signal } = this.settings;
    let announced = '';
    while (true) {
      const lease = await withRetry(
        async () =>
          (await this.knownJournal.seizeLeaseToRepair()) ??
          store.acquireLease(describeThisProcess(), leaseMilliseconds),
      );
      if (lease) return lease;
      this.hasStoodBy = true;
      await withRetry(() => this.knownJournal.followLeader());
      const owner = (await withRetry(() => store.readActivity())).coordinator?.owner;
      if (owner !== undefined && owner !== announced) {
        if (!wait) throw new CampaignBusy(store.name, owner, 'Without --no-wait, this one would stand by.');
        events.emit('standby', { owner: (announced = owner) });
      }
      await pause(LEASE_POLL_INTERVAL_MS, signal);
    }
  }

  private async leadOrStop(lease: Lease, signal: AbortSignal): Promise<void> {
    const { store, events } = this.settings;
    const withRetry = createRetry('coordinator', events, signal);
    try {
      await this.lead(lease, retryUnlessStopped(withRetry, lease), signal);
    } catch (error) {
      if (!(error instanceof StoppedDuringOutage)) throw error;
      await recordStop({ store, lease, withRetry });
    }
  }

  private async lead(lease: Lease, withRetry: WithRetry, signal: AbortSignal): Promise<void> {
    const { store, intent, planner, events, leaseMilliseconds, hold } = this.settings;
    const lines = await this.knownJournal.readAndRepair(lease, withRetry, signal);
    const journal = openJournal({ store, lease, withRetry }, lines, intent.file);
    const { state } = journal;
    this.knownJournal.becomeLeader(journal.lines);

    // A `gpso update` since this process was launched overrides its campaign file and its flags.
    const superseded = state.revision > 0 && state.revision >= this.recordsAtLaunch;
    const { file, budget, launch } = superseded ? ({ launch: intent.launch } as LaunchRequest) : intent;
    if (file) checkSameDefinition(store.name, state.search, file.search);
    const clearStopRequest = !this.hasStoodBy || state.ending !== null;
    if (!stageCampaignStart(journal, { file, budget, launch }, state.closedAt >= this.recordsAtLaunch)) {
      await journal.commit({ phase: state.ending?.state });
      return;
    }
    if (file?.observations && lines.length > 0) journal.attach(encodeObservations(file.observations));
    const records = await journal.commit({ phase: 'running', clearStopRequest });
    await withRetry(() => this.knownJournal.rememberIdentity());
    events.emit('leading', { state });
    for (const record of records) if (record.type === 'updated') events.emit('changed', { record, state });

    const dispatching = { parallel: launch.parallel, leaseMilliseconds, drain: hold };
    await new CoordinatorLoop({ store, lease, journal, planner, events, withRetry, signal, ...dispatching }).run();
  }
}
