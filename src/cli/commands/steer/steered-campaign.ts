// What the steering commands share: opening the campaign, sending a request, and saying when it takes effect.
import { CampaignReader, type CampaignView } from '../../../backends/reader.js';
import { checkSameDefinition } from '../../../campaign/definition.js';
import { CampaignEvents } from '../../../campaign/events.js';
import type { JournalRecord } from '../../../campaign/records.js';
import type { Request } from '../../../campaign/requests.js';
import { recordFor } from '../../../coordinator/steering/decide.js';
import { steer } from '../../../coordinator/steering/send.js';
import type { CommandFormatter } from '../../../dashboard/warnings.js';
import type { SearchOptions } from '../../../search/options/fields.js';
import { locateCampaign, missingCampaignError, openCampaign, type OpenedCampaign } from '../../arguments/campaign.js';
import { adviceOnSpentBudget, budgetForQueue } from '../../terminal/advice.js';
import { watchSignals } from '../../terminal/signals.js';
import { commandWriterFor } from '../../terminal/suggestions.js';
import { say } from '../../terminal/text.js';
import type { StorageFlags } from '../../usage/flags.js';

const WAITING_NOTICE_DELAY_MS = 3000;

/** The command was interrupted while its request was under way. */
class Interrupted extends Error {
  override name = 'Interrupted';
}

export class SteeredCampaign {
  readonly suggest: CommandFormatter;

  private constructor(
    readonly target: OpenedCampaign,
    flags: StorageFlags,
    private readonly events: CampaignEvents,
    private readonly reader: CampaignReader,
    /** The campaign as last read from storage, or null if this command is about to create it from its file. */
    private lastView: CampaignView | null,
  ) {
    this.suggest = commandWriterFor(target, flags);
  }

  /**
   * `file` says how much of the campaign file the command needs. With 'name', only its name is used, so edits do not
   * matter. With 'whole', its observations are read too. With 'same', it must also match the stored campaign. With
   * `create`, a campaign that does not exist is created by the first request.
   */
  static async open(
    given: string | undefined,
    flags: StorageFlags,
    { file = 'name', create = false }: { file?: 'name' | 'whole' | 'same'; create?: boolean } = {},
  ): Promise<SteeredCampaign> {
    const events = new CampaignEvents();
    events.on('paused', ({ reason }) => say(`${reason}. Waiting.`));
    events.on('warning', ({ message }) => say(`warning: ${message}`));
    const target = await (file === 'name' && !create ? locateCampaign : openCampaign)(given, flags, events);
    const reader = new CampaignReader(target.store);
    const view = await reader.read();
    if (!view && !(create && target.file)) throw await missingCampaignError(target);
    if (view && target.file && file === 'same')
      checkSameDefinition(target.store.name, view.state.search, target.file.search);
    return new SteeredCampaign(target, flags, events, reader, view);
  }

  get view(): CampaignView {
    if (!this.lastView) throw new Error('The campaign has not been created.');
    return this.lastView;
  }

  get exists(): boolean {
    return this.lastView !== null;
  }

  /** The stored search options and their revision, or the file's options if the campaign does not exist yet. */
  get definition(): { search: SearchOptions; revision: number } {
    const { file } = this.target;
    return this.lastView || !file ? this.view.state : { search: file.search, revision: 0 };
  }

  /** Sends the request, waits until it is in the journal, and returns the new records. `view` is then up to date. */
  async send(request: Request): Promise<JournalRecord[]> {
    const { lastView: known, events, target } = this;
    // Judge the request locally first, so that one which is refused or changes nothing is never sent. That is safe only
    // if the journal already holds every outcome that workers have stored.
    if (known?.activity.outcomes.size === 0 && request.type !== 'ask' && !recordFor(known.state, request)) return [];
    const interruption = watchSignals();
    // If the last record is in format 1, the coordinator is an old gpso that will never answer a request.
    const coordinatorIsOld = this.reader.lines.at(-1)?.startsWith('{"format":1,');
    const advice = coordinatorIsOld
      ? 'It is an older gpso, which takes no requests, so stop it.'
      : 'If it is dead, its lease runs out soon.';
    const notice = setTimeout(say, WAITING_NOTICE_DELAY_MS, `Waiting for the coordinator. ${advice}`);
    events.once('leading', () => clearTimeout(notice));
    try {
      const file = known && request.type !== 'ask' ? undefined : target.file;
      const records = await steer({ store: target.store, file, events, signal: interruption.signal }, request);
      this.lastView = await this.reader.read();
      return records;
    } catch (error) {
      if (!interruption.signal.aborted) throw error;
      process.exitCode = interruption.exitCode();
      throw new Interrupted(
        `Interrupted. The change was made whole or not at all; ${this.suggest('status')} shows which.`,
      );
    } finally {
      clearTimeout(notice);
    }
  }

  /** Says what the user must do so that waiting trials run. It is empty if they need do nothing. */
  nextStepAdvice(): string[] {
    const { state, condition } = this.view;
    const needed = budgetForQueue(state);
    const manual = state.launch?.manual === true || (!state.launch && this.target.file && !this.target.file.objective);
    if (needed > state.budget) {
      const command = this.suggest(condition === 'running' || manual ? 'update' : 'resume', '--budget', String(needed));
      return [`The budget of ${state.budget} leaves no room for all that is queued; ${command} raises it.`];
    }
    if (condition === 'running' || condition === 'completed' || condition === 'failed') return [];
    const spent = adviceOnSpentBudget(this.view, this.suggest);
    if (spent.length > 0) return spent;
    return [`Continue with ${this.suggest(manual ? 'ask' : state.launch ? 'resume' : 'run')}.`];
  }
}
