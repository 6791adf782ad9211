// Formats a fit's estimates, predictions, correlations and warnings for the terminal.
import type { CampaignState } from '../../campaign/state.js';
import { correlatedPairs, correlationText, estimateText, intervalText } from '../../dashboard/estimate-text.js';
import type { FitReport } from '../../search/inference/types.js';
import type { Params } from '../../search/types.js';
import { countWithNoun, formatTable } from './text.js';

/** When there are too many pairs of parameters to list, only those correlated at least this strongly are shown. */
const STRONG_CORRELATION = 0.7;
const MAX_PAIRS_SHOWN = 6;
const MAX_SERIES_SHOWN = 8;
const MAX_PREDICTIONS_SHOWN = 20;

const SIMULATOR_FINDINGS: Record<FitReport['simulator'], string[]> = {
  smooth: [],
  rough: ["The simulator's outputs are rough, as from rounding or a solver's tolerance. The intervals allow for that."],
  noisy: ["The simulator's outputs are noisy: they differ from run to run. The intervals allow for that."],
};

/**
 * `params` is the setting of the best-fitting trial. Its choices and fixed values are listed too, without an interval.
 */
export function describeFit(report: FitReport, params: Params): string[] {
  const rows = Object.entries(params).map(([name, given]) => {
    if (!Object.hasOwn(report.estimates, name)) return [name, String(given), '', ''];
    const { value, standardError, interval } = estimateText(report.estimates[name]);
    return [name, value, standardError, interval];
  });
  const points = report.series.reduce((sum, series) => sum + series.count, 0);
  return [
    `Estimates, from ${countWithNoun(points, 'residual')} (trial ${report.trial}):`,
    formatTable([['parameter', 'estimate', 'std. error', '95% interval'], ...rows], '  '),
    ...describeNotes(report),
    ...describePredictions(report),
    ...describeCorrelations(report),
    describeResidualDeviations(report),
    ...SIMULATOR_FINDINGS[report.simulator],
    report.posterior.message,
    ...report.warnings.map(({ message }) => `Warning: ${message}`),
  ];
}

/**
 * What a running fit is doing, once it has gone without a better trial for longer than measuring its slopes takes.
 * Undefined while it still improves, and once it has converged.
 */
export function fitStage(
  report: FitReport | null,
  { search, trialsSinceImprovement }: Pick<CampaignState, 'search' | 'trialsSinceImprovement'>,
): string | undefined {
  if (!report || report.converged || trialsSinceImprovement <= Object.keys(report.estimates).length + 1)
    return undefined;
  return search.posterior ? 'working on the posterior' : 'testing the fit';
}

function describeNotes({ estimates, choices }: FitReport): string[] {
  return [...Object.entries(estimates), ...Object.entries(choices)].flatMap(([name, { note }]) =>
    note === undefined ? [] : `  ${name}: ${note}`,
  );
}

function describePredictions({ predictions }: FitReport): string[] {
  const all = Object.entries(predictions);
  if (all.length === 0) return [];
  const rows = all.slice(0, MAX_PREDICTIONS_SHOWN).map(([name, prediction]) => {
    const { value, interval } = intervalText(prediction);
    return [name, value, interval];
  });
  const title = rows.length === all.length ? 'Predictions:' : `Predictions (--json has all ${all.length}):`;
  return [title, formatTable([['metric', 'value', '95% interval'], ...rows], '  ')];
}

/** A parameter that has one possible value, or no limit at all, has no correlation worth reading. */
function describeCorrelations({ correlations, estimates }: FitReport): string[] {
  const isSpread = (name: string) => estimates[name].open !== 'both' && estimates[name].low < estimates[name].high;
  const all = correlatedPairs(correlations, 0).filter(({ names }) => names.every(isSpread));
  if (all.length === 0) return [];
  const listed =
    all.length <= MAX_PAIRS_SHOWN ? all : all.filter(({ correlation }) => Math.abs(correlation) >= STRONG_CORRELATION);
  if (listed.length === 0) return [`All correlations are below ${STRONG_CORRELATION} in size.`];
  const rows = listed
    .slice(0, MAX_PAIRS_SHOWN)
    .map(({ names, correlation }) => [
      names.join(', '),
      `${correlation < 0 ? '' : ' '}${correlationText(correlation)}`,
    ]);
  const title = rows.length === all.length ? 'Correlations:' : 'Strongest correlations (--json has them all):';
  return [title, formatTable(rows, '  ')];
}

function describeResidualDeviations({ series }: FitReport): string {
  const parts = series.slice(0, MAX_SERIES_SHOWN).map(({ name, deviation, standardized }) => {
    const figure = `${Number(deviation.toPrecision(3))}${standardized ? ' times the given sigma' : ''}`;
    return series.length === 1 ? figure : `${name} ${figure}`;
  });
  const rest = series.length > MAX_SERIES_SHOWN ? `, and ${series.length - MAX_SERIES_SHOWN} more` : '';
  return `Deviation of the residuals: ${parts.join(', ')}${rest}`;
}
