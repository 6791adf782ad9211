import type { ChoiceParameter, RangeParameter } from '../../search/types.js';
import { penaltyCutoff } from '../chart-cutoff.js';
import type { Analysis, ShownObjective, CampaignOverview, ShownFit, ShownTrial, CampaignDelta } from '../protocol.js';
import { activeValue } from '../settings.js';
import type { Layer } from './chart.js';
import { truncateText, number, valueText, sampleEvenly } from './format.js';
import { dotLayer, type DotStyle } from './marks.js';
import { clampedScale, minAndMax, parameterScale, spansOrdersOfMagnitude, valueScale } from './scale.js';
import type { ParameterScale, Scale, TitledScale } from './scale.js';
import type { DataSource } from './source.js';
import { isIgnoredBySearch, statusOf, steeringTagsOf } from './trial-facts.js';
import { drawnParameters, type DrawnParameter } from './views/posterior/drawn-parameter.js';

const MAX_TOOLTIP_PARAMETERS = 8;

export interface TrialWithValue {
  trial: ShownTrial;
  value: number;
}

/** What the page knows of a campaign, and what the user has chosen to see of it. */
export class ShownCampaign {
  overview: CampaignOverview;
  /** Trial `id` is at index `id - 1`. */
  readonly trials: ShownTrial[] = [];
  readonly axes: ParameterScale[];
  fit?: ShownFit;
  deltaCursor = '';
  /** Views redraw when these change: `revision` counts changes to any trial, `resultsRevision` those to ended ones. */
  revision = 0;
  resultsRevision = 0;

  /** The index of the objective that the user is viewing. */
  objectiveIndex = 0;
  /** Whether the user chose a log scale. If undefined, the spread of the values decides. */
  logChosen?: boolean;
  /** The surrogate's analysis for the objective being viewed: undefined until fetched, null if there is none. */
  analysis?: Analysis | null;
  analysisError?: string;
  private cachedDraws?: { of: ShownFit; drawn: DrawnParameter[] };
  private cachedRanking?: { of: string; scored: TrialWithValue[]; wide: boolean };

  constructor(
    readonly source: DataSource,
    first: CampaignDelta,
  ) {
    this.overview = first.overview;
    const parameters = new Map(this.overview.parameters);
    this.axes = this.overview.axes.map((name) =>
      parameterScale(name, parameters.get(name) as RangeParameter | ChoiceParameter),
    );
    this.applyDelta(first);
  }

  /** False if the page must be reloaded: the campaign was replaced, rolled back, or given other parameters. */
  canApplyDelta({ overview, whole, trials }: CampaignDelta): boolean {
    const identity = ({ createdAt, parameters }: CampaignOverview) => JSON.stringify([createdAt, parameters]);
    return identity(overview) === identity(this.overview) && (!whole || trials.length >= this.trials.length);
  }

  applyDelta({ overview, trials, fit = this.fit, cursor }: CampaignDelta): void {
    // An update may change only the target or the constraints, which the views of results show too.
    if (overview.revision !== this.overview.revision) this.resultsRevision++;
    [this.overview, this.fit, this.deltaCursor] = [overview, fit, cursor];
    for (const trial of trials) {
      const before = this.trials.at(trial.id - 1);
      if (before && JSON.stringify(before) === JSON.stringify(trial)) continue;
      this.trials[trial.id - 1] = trial;
      this.revision++;
      if ([before, trial].some((each) => each && each.status !== 'pending' && each.status !== 'running'))
        this.resultsRevision++;
    }
  }

  get objective(): ShownObjective {
    return this.overview.objectives[this.objectiveIndex];
  }

  /** The completed trials whose results count, sorted with the best first and the infeasible last. */
  get rankedTrials(): TrialWithValue[] {
    return this.currentRanking().scored;
  }

  get best(): TrialWithValue | undefined {
    // The server decides which trials lead, so that the page breaks ties as every command does.
    const { bestIds } = this.overview;
    const leaders = new Set(this.objectiveIndex === 0 ? bestIds.slice(0, 1) : bestIds);
    return this.rankedTrials.find(({ trial }) => leaders.has(trial.id));
  }

  get usesLogScale(): boolean {
    return this.logChosen ?? this.currentRanking().wide;
  }

  /** The state that every view of the results depends on. A view is redrawn when any of it changes. */
  get redrawInputs(): unknown[] {
    return [this.resultsRevision, this.objectiveIndex, this.usesLogScale];
  }

  /** A trial's value for an objective, or null if it has none or is left out, as a discarded trial is. */
  valueOf(trial: ShownTrial, objective = this.objectiveIndex): number | null {
    return isIgnoredBySearch(trial) ? null : this.recordedValue(trial, objective);
  }

  recordedValue(trial: ShownTrial, objective = this.objectiveIndex): number | null {
    if (trial.value === null) return null;
    return objective === 0 ? trial.value : trial.metrics[this.overview.objectives[objective].name];
  }

  /** The values of the completed trials, without huge penalty values. */
  valuesWithoutPenalties(objective = this.objectiveIndex): number[] {
    const { sign } = this.overview.objectives[objective];
    const losses = this.trials.flatMap((trial) => this.valueOf(trial, objective) ?? []).map((value) => sign * value);
    const threshold = penaltyCutoff(losses);
    return losses.filter((loss) => loss < threshold).map((loss) => sign * loss);
  }

  /** The axis scale for one objective's values. Huge penalty values do not stretch it, and are clamped to its end. */
  objectiveScale(objective: number, margin?: number): Scale & { logarithmic: boolean } {
    const values = this.valuesWithoutPenalties(objective);
    const logarithmic = this.logChosen ?? this.needsLogScale(objective);
    return { ...clampedScale(valueScale(values, logarithmic, margin)), logarithmic };
  }

  /** An axis for values of the objective on view, with its title. */
  valueAxis(values: readonly number[], prefix = ''): TitledScale {
    const title = `${prefix}${truncateText(this.objective.name, 24)}${this.usesLogScale ? ' (log)' : ''}`;
    return { ...clampedScale(valueScale(values, this.usesLogScale)), title };
  }

  /** Drops predictions whose sign differs from that of every result, since a log scale has no place for them. */
  dropOppositeSignValues(predictions: number[]): number[] {
    const [low, high] = minAndMax(this.rankedTrials.map(({ value }) => value));
    const kept = predictions.filter((value) => (low >= 0 ? value > 0 : high <= 0 ? value < 0 : true));
    return kept.length > 1 ? kept : predictions;
  }

  /** At most `most` completed trials: the best quarter of that number, and an even spread of the rest. */
  sample(most: number): TrialWithValue[] {
    const top = Math.floor(most / 4);
    return [...this.rankedTrials.slice(0, top), ...sampleEvenly(this.rankedTrials.slice(top), most - top)];
  }

  /** Whether this axis has a value in the trial that slices and maps pass through. */
  isActiveInAnchorTrial(axis: number): boolean {
    return !this.analysis || activeValue(this.analysis.anchor.params, this.axes[axis].name) !== undefined;
  }

  get axesByImportance(): number[] {
    const weight = (axis: number) => this.analysis?.importance?.[axis].total ?? 0;
    return [...this.axes.keys()].sort((a, b) => weight(b) - weight(a));
  }

  get noModelMessage(): string {
    if (this.analysisError !== undefined) return this.analysisError;
    if (this.axes.length === 0) return 'No parameter varies, so there is nothing to model.';
    return this.analysis === undefined ? 'Fitting the surrogate…' : 'The surrogate needs a few more completed trials.';
  }

  get noSeriesMessage(): string {
    return this.rankedTrials.length === 0
      ? 'No trial has completed yet.'
      : "The best trial's residuals are not stored.";
  }

  /** The parameters that have draws from the posterior, each on its zoomed axis. */
  get drawnParameters(): DrawnParameter[] {
    const { fit, overview } = this;
    if (!fit?.report || !fit.draws) return [];
    if (this.cachedDraws?.of !== fit)
      this.cachedDraws = { of: fit, drawn: drawnParameters(overview.parameters, fit.report, fit.draws) };
    return this.cachedDraws.drawn;
  }

  get noDrawsMessage(): string {
    return this.fit?.report
      ? 'No draws are stored with these estimates. Set "posterior: true", then run "gpso update" and "gpso resume".'
      : this.noEstimatesMessage;
  }

  get noEstimatesMessage(): string {
    if (this.axes.every(({ kind }) => kind === 'choice')) return 'Only ranges have estimates, and there is none.';
    return 'There are no estimates yet. They need more completed trials than there are parameters.';
  }

  describe(trial: ShownTrial): string[] {
    const values = this.overview.objectives.flatMap(({ name }, objective) => {
      const value = this.recordedValue(trial, objective);
      return value === null ? [] : `${name} = ${number(value, 7)}`;
    });
    const active = this.axes.filter(({ name }) => activeValue(trial.params, name) !== undefined);
    const shown = active
      .slice(0, MAX_TOOLTIP_PARAMETERS)
      .map(({ name }) => `${name} = ${valueText(trial.params[name])}`);
    return [
      [`Trial ${trial.id}`, statusOf(trial), ...steeringTagsOf(trial)]
        .filter((word) => word !== 'completed')
        .join(', '),
      ...values,
      ...(trial.reason?.split('\n', 1) ?? []),
      ...shown,
      ...(active.length > shown.length ? [`and ${active.length - shown.length} more`] : []),
    ].map((line) => truncateText(line, 120));
  }

  /** The tooltips and click targets of a layer that has one item per trial. */
  tooltipAndClickHandlers(trials: readonly ShownTrial[]) {
    return { describe: (index: number) => this.describe(trials[index]), trial: (index: number) => trials[index].id };
  }

  /** A layer with a dot for each trial. `place` gives its position in the plot. */
  trialDots(trials: readonly ShownTrial[], place: (trial: ShownTrial) => number[], style: DotStyle): Layer {
    return { ...dotLayer(trials.map(place), style), ...this.tooltipAndClickHandlers(trials) };
  }

  private needsLogScale(objective: number): boolean {
    const { sign } = this.overview.objectives[objective];
    return spansOrdersOfMagnitude(this.valuesWithoutPenalties(objective).map((value) => sign * value));
  }

  private currentRanking() {
    const of = `${this.resultsRevision}:${this.objectiveIndex}`;
    if (this.cachedRanking?.of === of) return this.cachedRanking;
    const { sign } = this.objective;
    const scored = this.trials.flatMap((trial) => {
      const value = this.valueOf(trial);
      return value === null ? [] : { trial, value };
    });
    const rank = ({ trial }: TrialWithValue) => Number(trial.infeasible ?? false);
    scored.sort((a, b) => rank(a) - rank(b) || sign * (a.value - b.value));
    return (this.cachedRanking = { of, scored, wide: this.needsLogScale(this.objectiveIndex) });
  }
}
