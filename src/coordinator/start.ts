// What a launch asks of a campaign, and the records that say so. Starting and resuming are the same thing.
import { isDeepStrictEqual } from 'node:util';
import { checkSameDefinition } from '../campaign/definition.js';
import { InputError } from '../campaign/errors.js';
import type { Launch, StopRules } from '../campaign/records.js';
import { CampaignState } from '../campaign/state.js';
import type { SearchOptions } from '../search/options/fields.js';
import type { Journal } from './journal.js';

export interface LaunchRequest {
  /** Absent when a campaign is resumed by its name alone. */
  file?: { search: SearchOptions; stop: StopRules };
  /** The new total, in place of the file's. */
  budget?: number;
  launch: Launch;
}

export function checkDefinition(lines: readonly string[], search: SearchOptions | undefined): void {
  if (lines.length === 0) return;
  const stored = CampaignState.fromLines(lines.slice(0, 1));
  if (search) checkSameDefinition(stored.name, stored.search, search);
}

/**
 * Stages the start, unless nothing is left to do. With `keepEnding`, a campaign that has stopped or failed stays so:
 * a standby must not undo what happened while it waited.
 */
export function stageStart(journal: Journal, intent: LaunchRequest, keepEnding: boolean): boolean {
  const { state } = journal;
  const fileBudget = intent.file?.search.budget ?? state.fileBudget;
  const budget = intent.budget ?? (fileBudget === state.fileBudget ? state.budget : fileBudget);
  const stop = JSON.parse(JSON.stringify(intent.file?.stop ?? state.stop)) as StopRules;
  if (budget < state.proposed) {
    throw new InputError(
      `A budget of ${budget} is below the ${state.proposed} trials that "${state.name}" already has.`,
    );
  }
  const unchanged = budget === state.budget && isDeepStrictEqual(stop, state.stop);
  if (state.ending && (state.ending.state === 'completed' ? unchanged : keepEnding)) return false;

  journal.stage({ type: 'started', launch: intent.launch, stop });
  if (budget !== state.budget || fileBudget !== state.fileBudget) journal.stage({ type: 'budget', budget, fileBudget });
  return true;
}
