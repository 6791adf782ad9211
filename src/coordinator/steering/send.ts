// Sends a steering command's request to the coordinator. If none is running, the command takes the lease and applies
// the request itself.
import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { LeaseLost, type CampaignStore, type Lease } from '../../backends/contract.js';
import { createRetry } from '../../backends/retry.js';
import { findDifferences, posteriorDifferences } from '../../campaign/definition.js';
import { InputError } from '../../campaign/errors.js';
import type { CampaignEvents } from '../../campaign/events.js';
import type { JournalRecord } from '../../campaign/records.js';
import { decodeReply, encodeRequest, type Request } from '../../campaign/requests.js';
import { reasonToEnd } from '../../campaign/stop-rules.js';
import { openThreadOnDemand } from '../../system/thread.js';
import { bestEffort, pause } from '../../system/waiting.js';
import type { CampaignDefinition } from '../journal.js';
import { COMMAND_LEASE_MS, describeThisProcess, holding } from '../leasing.js';
import type { Planner } from '../planner.js';
import { PLANNER_MODULE, PlannerDriver } from '../planning.js';
import { openJournal, stageCampaignStart } from '../start.js';
import { applyRequest, type LeaseHolder } from './answer.js';
import { needsStoredFailure } from './selection.js';

const REPLY_POLL_INTERVAL_MS = 40;
/** An unanswered request is sent again this often, in case storage has lost it. */
const RESEND_INTERVAL_MS = 2000;

export interface SteeringSettings {
  store: CampaignStore;
  /** If the campaign does not exist yet, it is created from this file. */
  file?: CampaignDefinition & { path: string };
  events: CampaignEvents;
  /** Aborting this withdraws the request, unless a coordinator has already read it. */
  signal: AbortSignal;
}

/** Returns the request's records once they are in the journal, and throws an InputError if it is refused. */
export async function steer(settings: SteeringSettings, request: Request): Promise<JournalRecord[]> {
  const { store, events, signal } = settings;
  const withRetry = createRetry('steering', events, signal);
  const id = randomUUID();
  let sentAt = -Infinity;
  let campaignExisted = false;
  try {
    while (true) {
      const lease = await withRetry(() => store.acquireLease(describeThisProcess(), COMMAND_LEASE_MS));
      const records = lease && (await applyAsLeaseHolder(settings, lease, id, request, campaignExisted));
      if (records) return records;
      if (performance.now() - sentAt > RESEND_INTERVAL_MS) {
        sentAt = performance.now();
        campaignExisted ||= (await withRetry(() => store.readHeader())) !== null;
        await withRetry(() => store.sendRequest(id, encodeRequest(request)));
      }
      await pause(REPLY_POLL_INTERVAL_MS, signal);
      const text = await withRetry(() => store.readReply(id));
      if (text === null) continue;
      const reply = decodeReply(text);
      if ('refusal' in reply) throw new InputError(reply.refusal);
      return reply.records;
    }
  } finally {
    if (sentAt > -Infinity) await bestEffort(store.forgetRequest(id));
  }
}

/**
 * Applies the request in this process. Returns null if the lease was lost meanwhile; trying again is safe, because the
 * journal takes each request id only once.
 */
async function applyAsLeaseHolder(
  settings: SteeringSettings,
  lease: Lease,
  id: string,
  request: Request,
  campaignExisted: boolean,
) {
  const { store, file, events } = settings;
  const thread = openThreadOnDemand<Planner>(PLANNER_MODULE);
  try {
    return await holding(lease, COMMAND_LEASE_MS, settings.signal, async (signal) => {
      const withRetry = createRetry('steering', events, signal);
      // Remove any copy sent earlier, or the next coordinator could apply a request that is refused here.
      await withRetry(() => store.forgetRequest(id));
      // If storage has lost the campaign meanwhile, do not create an empty one: that would stop its coordinator
      // restoring it.
      const lines = await withRetry(() => store.readJournal(0));
      const journal = openJournal({ store, lease, withRetry }, lines, campaignExisted ? undefined : file);
      const planning = new PlannerDriver({ store, lease, journal, planner: thread.api, events, withRetry, signal });
      events.emit('leading', { state: journal.state });
      const { problems } = await journal.stageLeftoverOutcomes((trial) => needsStoredFailure(request, trial));
      for (const message of problems) events.emit('warning', { message });
      if (request.type === 'ask') stageManualStart(journal, file);
      await applyRequest(id, request, { journal, planning });
      const records = journal.recordsOf(id) ?? [];
      if (records.length === 0) return records;
      await journal.commit();
      await doCoordinatorChores(request, { journal, planning });
      return records;
    });
  } catch (error) {
    if (error instanceof LeaseLost) return null;
    throw error;
  } finally {
    void thread.close();
  }
}

/** Records a start for `ask` if the campaign is new or has ended, or if the file now says to stop elsewhere. */
function stageManualStart(journal: LeaseHolder['journal'], file: SteeringSettings['file']): void {
  const { launch, ending, fileBudget, stop, search } = journal.state;
  const edited =
    file &&
    (file.search.budget !== fileBudget ||
      findDifferences(stop, file.stop).length > 0 ||
      posteriorDifferences(search, file.search).length > 0);
  if (launch && !ending && !edited) return;
  stageCampaignStart(
    journal,
    { file, launch: launch ?? { host: hostname(), file: file?.path, workers: 0, manual: true } },
    false,
  );
}

/**
 * Does the chores of the absent coordinator: it renews the fit report, ends the campaign after its last result, and
 * saves the strategy's state after an `ask`.
 */
async function doCoordinatorChores({ type }: Request, { journal, planning }: LeaseHolder): Promise<void> {
  const { state } = journal;
  if (type !== 'add' && type !== 'ask' && planning.fitReportIsOutdated) await planning.stageFitReport();
  if (type === 'tell') {
    await planning.plan(0);
    const ending = state.pending.size === 0 && reasonToEnd(state, Date.now(), planning.searchStatus?.limit ?? null);
    if (ending) journal.stage({ type: 'closed', ending });
  }
  if (journal.hasChanges) await journal.commit({ phase: type === 'tell' ? state.ending?.state : undefined });
  if (type === 'ask') await planning.saveSnapshot();
}
