// Reads a fit's observations, residual vectors and draws, which are too large for `CampaignReader` to read each time.
import { decodeFitBand, decodeFitDraws, decodeObservations, FIT_ATTACHMENT_NAMES } from '../campaign/fit-report.js';
import type { Observations } from '../campaign/observations/types.js';
import type { PackedColumn } from '../campaign/packed-draws.js';
import type { ResidualsReference } from '../campaign/records.js';
import { decodeResiduals, residualsAttachmentName } from '../campaign/residuals.js';
import type { FitBand } from '../search/inference/types.js';
import { bestTrial } from '../search/trials/ranking.js';
import type { CampaignStore } from './contract.js';
import type { CampaignView } from './reader.js';

/** About this many residuals are read at a time, so that one reply neither holds Redis up nor takes much memory. */
const RESIDUALS_PER_READ = 400_000;

export interface FitCurve {
  trial: number;
  residuals: Float64Array;
  /** Only the trial of the fit report has a band. */
  band: FitBand | null;
}

/** Returns null unless the campaign is a fit whose file has `observations`. */
export async function readObservations(store: CampaignStore): Promise<Observations | null> {
  const { observations: name } = FIT_ATTACHMENT_NAMES;
  return decodeObservations((await store.readAttachments([name])).get(name));
}

/** The residuals of trial `id`, by default that of the fit report or else the best. Null if it has none. */
export async function readFitCurve(store: CampaignStore, view: CampaignView, id?: number): Promise<FitCurve | null> {
  const withVectors = view.trials.filter(({ vector }) => vector);
  const trial = id ?? view.fit?.trial ?? bestTrial(view.state.search, withVectors)?.id;
  const reference = trial === undefined ? undefined : view.trials.at(trial - 1)?.vector;
  if (trial === undefined || !reference) return null;
  const name = residualsAttachmentName(reference.digest);
  const texts = await store.readAttachments([name, FIT_ATTACHMENT_NAMES.band]);
  const residuals = decodeResiduals(texts.get(name), reference.digest);
  const band = view.fit?.trial === trial ? decodeFitBand(texts.get(FIT_ATTACHMENT_NAMES.band), view.fit) : null;
  return residuals && { trial, residuals, band };
}

/** The draws that were stored with the fit report, for plots. Null if there are none. */
export async function readPlottedDraws(store: CampaignStore, { fit }: CampaignView): Promise<PackedColumn[] | null> {
  const { draws: name } = FIT_ATTACHMENT_NAMES;
  return fit && decodeFitDraws((await store.readAttachments([name])).get(name), fit);
}

/** Splits references into groups that are small enough for one read. */
export function* inReadBatches(references: Iterable<ResidualsReference>): Generator<ResidualsReference[]> {
  let batch: ResidualsReference[] = [];
  let size = 0;
  for (const reference of references) {
    batch.push(reference);
    if ((size += reference.count) < RESIDUALS_PER_READ) continue;
    yield batch;
    [batch, size] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** Returns the residual vectors by their digest. Those that are missing or damaged are left out. */
export async function readVectors(
  store: CampaignStore,
  references: readonly ResidualsReference[],
): Promise<Map<string, Float64Array>> {
  const texts = await store.readAttachments(references.map(({ digest }) => residualsAttachmentName(digest)));
  const vectors = new Map<string, Float64Array>();
  for (const { digest } of references) {
    const vector = decodeResiduals(texts.get(residualsAttachmentName(digest)), digest);
    if (vector) vectors.set(digest, vector);
  }
  return vectors;
}
