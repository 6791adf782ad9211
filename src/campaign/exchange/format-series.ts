// Formats `gpso export --series`, which has one row for each residual of a fit's best trial.
import type { FitBand } from '../../search/inference/types.js';
import type { SearchOptions } from '../../search/options/fields.js';
import { FitLoss, partOf } from '../../search/residuals/loss.js';
import { fittedSeries } from '../observations/residuals.js';
import type { Observations } from '../observations/types.js';
import { formatDate } from './dates.js';
import { cellText, csvText, jsonRowsText, type ExportFormat } from './format-trials.js';

export interface FitVectors {
  observations?: Observations;
  residuals: Float64Array;
  band?: FitBand | null;
}

type SeriesRow = Record<string, string | number | null>;

const FIXED_SERIES_COLUMNS = ['series', 'observed', 'sigma', 'model', 'low', 'high', 'residual'];

export function formatSeries(search: SearchOptions, vectors: FitVectors, format: ExportFormat): string {
  const rows = vectors.observations ? observedRows(vectors.observations, vectors) : residualRows(search, vectors);
  if (format === 'json') return jsonRowsText(rows);
  const columns = Object.keys(rows[0]);
  const lines = [columns, ...rows.map((row) => columns.map((column) => row[column]))];
  return csvText(lines.map((line) => line.map(cellText)));
}

function observedRows(observations: Observations, vectors: FitVectors): SeriesRow[] {
  // The x column is named as in the observations, such as "time". It is "along" if the series disagree, if the name is
  // taken, or if it is a whole number, which JavaScript would move to the front of the row.
  const [name, ...others] = new Set(observations.series.map(({ along }) => along?.name ?? 'row'));
  const xColumn = others.length > 0 || FIXED_SERIES_COLUMNS.includes(name) || /^\d+$/.test(name) ? 'along' : name;
  return fittedSeries(observations, vectors.residuals, vectors.band).flatMap((series) =>
    series.x.map((x, index) => ({
      series: series.name,
      [xColumn]: series.along?.dates ? formatDate(x) : x,
      observed: series.values[index],
      sigma: series.sigma?.[index] ?? null,
      model: series.model[index],
      low: series.band?.low[index] ?? null,
      high: series.band?.high[index] ?? null,
      residual: series.residuals[index],
    })),
  );
}

function residualRows({ residuals: options }: SearchOptions, { residuals }: FitVectors): SeriesRow[] {
  return new FitLoss({ parameters: {}, residuals: options }).seriesOf(residuals).flatMap((series) =>
    Array.from(partOf(residuals, series), (residual, index) => ({
      series: series.name,
      position: index + 1,
      residual,
    })),
  );
}
