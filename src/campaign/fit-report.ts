// What a coordinator stores about a fit, so that readers need neither the campaign file nor every residual vector.
import { z } from 'zod';
import type { FitBand, FitReport } from '../search/inference/types.js';
import type { Observations } from './observations/types.js';
import type { PackedColumn } from './packed-draws.js';
import { packDoubles, unpackDoubles, type Attachment } from './residuals.js';
import { sealWithChecksum, decodeUnlessDamaged } from './sealed-lines.js';

/** Names of a fit's stored parts. The band and the draws are long, so `status` leaves them unread. */
export const FIT_ATTACHMENT_NAMES = {
  report: 'fit-report',
  band: 'fit-band',
  draws: 'fit-draws',
  observations: 'observations',
};

/** Earlier versions stored a report without these fields. */
type NewerField = 'choices' | 'predictions' | 'simulator' | 'posterior';
type StoredReport = Omit<FitReport, NewerField> & Partial<Pick<FitReport, NewerField>>;

const reportSchema = z.object({ report: z.custom<StoredReport | null>() });
const bandSchema = z.object({
  trial: z.int().optional(),
  ends: z.object({ low: z.string(), high: z.string() }).optional(),
  /** Earlier versions stored each residual's standard error in place of `ends`. */
  doubles: z.string().optional(),
});
const drawsSchema = z.object({ trial: z.int().optional(), columns: z.custom<PackedColumn[]>().optional() });
const observationsSchema = z.object({ observations: z.custom<Observations>() });

/** The report comes last, so that whoever reads it finds its band and draws already stored. */
export function encodeFit(report: FitReport | null, band: FitBand | null, draws: PackedColumn[] | null): Attachment[] {
  const trial = report?.trial;
  const ends = band && { low: packDoubles(band.low), high: packDoubles(band.high) };
  return [
    { name: FIT_ATTACHMENT_NAMES.band, text: sealWithChecksum(ends ? { trial, ends } : {}) },
    { name: FIT_ATTACHMENT_NAMES.draws, text: sealWithChecksum(draws ? { trial, columns: draws } : {}) },
    { name: FIT_ATTACHMENT_NAMES.report, text: sealWithChecksum({ report }) },
  ];
}

export const encodeObservations = (observations: Observations): Attachment => ({
  name: FIT_ATTACHMENT_NAMES.observations,
  text: sealWithChecksum({ observations }),
});

// A damaged part is read as absent, because the next coordinator rewrites it.

/** Fills in the fields that a report from an earlier version lacks. It took every simulator to be smooth. */
export function decodeFitReport(text: string | undefined): FitReport | null {
  const report = decodeUnlessDamaged(text ?? null, reportSchema, 'The fit report')?.report;
  if (!report) return null;
  const message = 'An earlier version of gpso worked out these intervals. They are linearised, and were not tested.';
  const posterior = { known: false, trials: 0, tested: 0, error: null, message };
  return { choices: {}, predictions: {}, simulator: 'smooth', posterior, ...report };
}

/** Returns null unless the band was stored for the trial of this report. */
export function decodeFitBand(text: string | undefined, { trial, quantile }: FitReport): FitBand | null {
  const stored = decodeUnlessDamaged(text ?? null, bandSchema, "The fit's band");
  if (stored?.trial !== trial) return null;
  if (stored.ends) return { low: unpackDoubles(stored.ends.low), high: unpackDoubles(stored.ends.high) };
  if (stored.doubles === undefined) return null;
  const high = unpackDoubles(stored.doubles).map((standardError) => quantile * standardError);
  return { low: high.map((reach) => -reach), high };
}

/** Returns null unless the draws were stored for the trial of this report. Earlier versions stored none. */
export function decodeFitDraws(text: string | undefined, { trial }: FitReport): PackedColumn[] | null {
  const stored = decodeUnlessDamaged(text ?? null, drawsSchema, "The fit's draws");
  return stored?.trial === trial ? (stored.columns ?? null) : null;
}

export const decodeObservations = (text: string | undefined): Observations | null =>
  decodeUnlessDamaged(text ?? null, observationsSchema, 'The stored observations')?.observations ?? null;
