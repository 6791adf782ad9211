// Reads what the views and the export of a fit need from storage.
import { createHash } from 'node:crypto';
import type { CampaignStore } from '../backends/contract.js';
import { readFitCurve, readObservations, readPlottedDraws } from '../backends/read-fit.js';
import type { CampaignView } from '../backends/reader.js';
import type { FitVectors } from '../campaign/exchange/format-series.js';
import { bestTrial } from '../search/trials/ranking.js';
import { shownSeries } from './fit-series.js';
import type { ShownFit } from './protocol.js';

/** Reads the residuals of the fit report's trial or, with no report yet, of the best trial. Null if there are none. */
export async function readFitResidualData(
  store: CampaignStore,
  view: CampaignView,
): Promise<(FitVectors & { trial: number }) | null> {
  const [curve, observations] = await Promise.all([readFitCurve(store, view), readObservations(store)]);
  return curve && { ...curve, observations: observations ?? undefined };
}

export async function readShownFit(store: CampaignStore, view: CampaignView): Promise<ShownFit> {
  const [vectors, draws] = await Promise.all([readFitResidualData(store, view), readPlottedDraws(store, view)]);
  const series = vectors ? shownSeries(view.state.search, vectors) : [];
  return { report: view.fit, trial: vectors?.trial ?? null, series, draws };
}

/** A hash that changes whenever the result of `readShownFit` would. It is computed without reading storage. */
export function fitVersion({ fit, state, trials }: CampaignView): string {
  const candidates = trials.filter(({ vector }) => vector);
  const trial = fit ? trials[fit.trial - 1] : bestTrial(state.search, candidates);
  return createHash('sha256')
    .update(JSON.stringify([fit, trial?.id, trial?.vector]))
    .digest('base64url');
}
