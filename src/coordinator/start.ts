// Turns a command that starts or resumes a campaign into journal records. Starting is resuming from an empty journal.
import { isDeepStrictEqual } from 'node:util';
import { describeDifference, posteriorDifferences } from '../campaign/definition.js';
import { InputError } from '../campaign/errors.js';
import type { Launch, StopRules } from '../campaign/records.js';
import type { CampaignState } from '../campaign/state.js';
import { Journal, type CampaignDefinition, type WriteAccess } from './journal.js';

export interface LaunchRequest {
  /** The campaign file's definition. It is absent when a campaign is resumed by its name alone. */
  file?: CampaignDefinition;
  /** The total budget from `--budget`, which overrides the file's. */
  budget?: number;
  launch: Launch;
}

export const noSuchCampaign = (name: string): InputError => new InputError(`There is no campaign "${name}".`);

/** Opens the stored journal or, if there is none, stages a new one from the file. */
export function openJournal(access: WriteAccess, lines: string[], file?: CampaignDefinition): Journal {
  if (lines.length > 0) return Journal.open(access, lines);
  if (!file) throw noSuchCampaign(access.store.name);
  return Journal.create(access, file);
}

/** The budget that a flag asks for, or else the file's if that has changed since it was last read. */
export function budgetFor(state: CampaignState, fileBudget: number, flag: number | undefined): number {
  const budget = flag ?? (fileBudget === state.fileBudget ? state.budget : fileBudget);
  if (budget >= state.proposed) return budget;
  throw new InputError(`A budget of ${budget} is below the ${state.proposed} trials that "${state.name}" already has.`);
}

/**
 * Stages the start, unless nothing is left to do. With `keepEnding`, a campaign that has stopped or failed stays so:
 * a standby must not undo what happened while it waited.
 */
export function stageCampaignStart(journal: Journal, intent: LaunchRequest, keepEnding: boolean): boolean {
  const { state } = journal;
  const fileBudget = intent.file?.search.budget ?? state.fileBudget;
  const budget = budgetFor(state, fileBudget, intent.budget);
  const stop = JSON.parse(JSON.stringify(intent.file?.stop ?? state.stop)) as StopRules;
  const search = intent.file?.search ?? state.search;
  const changes = posteriorDifferences(state.search, search).map(describeDifference);
  const unchanged =
    changes.length === 0 &&
    budget === state.budget &&
    isDeepStrictEqual(stop, state.stop) &&
    state.lastRewritePosition < state.closedAt;
  if (state.ending && (state.ending.state === 'completed' ? unchanged : keepEnding)) return false;

  journal.stage({ type: 'started', launch: intent.launch, stop });
  if (changes.length > 0)
    journal.stage({
      type: 'updated',
      search,
      sameSearch: true,
      stop,
      budget,
      earlier: {},
      settings: [],
      results: [],
      changes,
    });
  if (budget !== state.budget || fileBudget !== state.fileBudget) journal.stage({ type: 'budget', budget, fileBudget });
  return true;
}
