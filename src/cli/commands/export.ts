// `gpso export`: a campaign's trials, or a fit's series or draws.
import type { CampaignStore } from '../../backends/contract.js';
import { readSearch } from '../../backends/read-search.js';
import type { CampaignView } from '../../backends/reader.js';
import { InputError } from '../../campaign/errors.js';
import { formatDraws } from '../../campaign/exchange/format-draws.js';
import { formatSeries } from '../../campaign/exchange/format-series.js';
import { formatTrials, type ExportFormat } from '../../campaign/exchange/format-trials.js';
import { listTrials } from '../../campaign/trial-list.js';
import { readFitResidualData } from '../../dashboard/fit-data.js';
import type { FitReport } from '../../search/inference/types.js';
import type { SearchOptions } from '../../search/options/fields.js';
import { locateCampaign, readCampaign } from '../arguments/campaign.js';
import { whyNoEstimates } from '../terminal/advice.js';
import { writeOutput } from '../terminal/standard-output.js';
import { say } from '../terminal/text.js';
import type { StorageFlags } from '../usage/flags.js';

type Flags = StorageFlags & { format: ExportFormat; series?: boolean; draws?: number };

export async function exportCampaign(campaign: string | undefined, flags: Flags): Promise<void> {
  const { format, series, draws } = flags;
  const target = await locateCampaign(campaign, flags);
  const view = await readCampaign(target);
  const { name, search } = view.state;
  if ((series || draws) && search.goal !== 'fit')
    throw new InputError(
      `--${series ? 'series' : 'draws'} is for "goal: fit", which campaign "${name}" does not have.`,
    );
  if (series) writeOutput(await seriesText(target.store, view, format));
  else if (draws) writeOutput(await drawsText(target.store, view, draws, format));
  else writeOutput(formatTrials(search, view.trials, format));
}

async function seriesText(store: CampaignStore, view: CampaignView, format: ExportFormat): Promise<string> {
  const vectors = await readFitResidualData(store, view);
  if (!vectors) throw new InputError(`Campaign "${view.state.name}" has no trial with residuals yet.`);
  say(`The series of trial ${vectors.trial}.`);
  return formatSeries(view.state.search, vectors, format);
}

async function drawsText(
  store: CampaignStore,
  view: CampaignView,
  count: number,
  format: ExportFormat,
): Promise<string> {
  const { search, lostResiduals } = await readSearch(store);
  if (lostResiduals.length > 0)
    say(`warning: The residuals of ${listTrials(lostResiduals)} are missing or damaged, so the draws do without them.`);
  const [report, draws] = [search.fitReport(), search.draws(count, { withPredictions: true })];
  if (!report || !draws)
    throw new InputError(`Campaign "${view.state.name}" has nothing to draw from. ${whyNoEstimates(view)}`);
  say(report.posterior.message);
  if (!report.posterior.known)
    say(`warning: The posterior is not known, so these draws may be off.${howToKnowPosterior(search.options, report)}`);
  for (const warning of report.warnings) say(`warning: ${warning.message}`);
  return formatDraws(search.options, draws, format);
}

/** It is empty where more trials would not help, as when the data are exact or too few. */
function howToKnowPosterior({ posterior: isWanted }: SearchOptions, { converged, posterior }: FitReport): string {
  if (isWanted) return converged ? '' : ' Let the fit go on to have it.';
  return converged && posterior.trials === 0 ? '' : ' Set "posterior: true" and resume the fit to have it.';
}
