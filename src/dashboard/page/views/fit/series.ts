import type { ObservedAndModelValues, ShownSeries } from '../../../protocol.js';
import type { ShownCampaign } from '../../campaign.js';
import { Card, type DashboardView } from '../../card.js';
import type { ChartContext, ChartSpec } from '../../chart.js';
import { fill, trialLink } from '../../dom.js';
import { countOf, number } from '../../format.js';
import { dotLayer, axesAndGridOf, strokes } from '../../marks.js';
import { minAndMax, nearestIndex, valueScale } from '../../scale.js';
import { horizontalAxis, dotSizePx, xValueText, SeriesPanels, downsamplingNote } from './series-panels.js';

/** With more points than this, error bars would hide them. */
const MAX_ERROR_BARS = 200;

type SeriesWithObservations = ShownSeries & { data: ObservedAndModelValues };

const hasErrorBars = ({ x, data }: SeriesWithObservations) => data.sigma !== undefined && x.length <= MAX_ERROR_BARS;

/** Plots the fitted model over the observations, with a chart for each series. */
export function seriesView(campaign: ShownCampaign, refresh: () => void): DashboardView {
  const panels = new SeriesPanels(260, refresh);
  const card = new Card('series', 'Model and observations', panels.element);
  const inputs = () => [campaign.fit, campaign.noSeriesMessage, ...panels.pager.redrawInputs];
  return card.createView(inputs, () => {
    const { fit } = campaign;
    const all = (fit?.series ?? []).filter((series): series is SeriesWithObservations => series.data !== undefined);
    if (!fit?.trial || all.length === 0) return campaign.noSeriesMessage;
    const banded = all.some(({ data }) => data.band);
    fill(card.controlBar, trialLink(fit.trial), panels.pager.element);
    card.show(
      [
        'The model is known at the observations only, and joined by straight lines.',
        all.some(({ data }) => data.gaps.length > 0) && 'Its line breaks at gaps in the data.',
        banded && "The band is the model's uncertainty from that of the parameters; observations scatter more widely.",
        downsamplingNote(all),
      ],
      [
        ['dot', all.some(hasErrorBars) ? 'observed, ±1 sigma where given' : 'observed'],
        ['stroke best', 'model'],
        banded && ['block best pale', '95% band'],
      ],
    );
    panels.draw(all, (series) => countOf(series.count, 'observation'), chartSpec);
  });
}

/** Splits a series at its gaps, and returns the indices of the points in each part. */
function segmentsBetweenGaps({ x, data }: SeriesWithObservations): number[][] {
  const runs: number[][] = [[]];
  let nextGap = 0;
  x.forEach((place, k) => {
    if (place >= data.gaps[nextGap]) runs.push([]);
    while (place >= data.gaps[nextGap]) nextGap++;
    runs[runs.length - 1].push(k);
  });
  return runs;
}

function chartSpec(series: SeriesWithObservations, context: ChartContext): ChartSpec {
  const { colours } = context;
  const { observed, model, sigma, band, logarithmic } = series.data;
  const along = horizontalAxis(series);
  const places = series.x.map((value) => along.at(value));
  // On the log scale, sigma is a share of the value, so its bar is symmetric there and stays positive.
  const bar = (value: number, size: number) =>
    [-size, size].map((step) => (logarithmic ? value * Math.exp(step / value) : value + step));
  const bars = sigma && hasErrorBars(series) ? observed.map((value, k) => bar(value, sigma[k])) : [];
  // A band or bar far wider than the data would flatten them, so it runs off the chart instead.
  const [least, most] = minAndMax([...observed, ...model]);
  const [floor, ceiling] = logarithmic ? [least / 2, most * 2] : [1.25 * least - most / 4, 1.25 * most - least / 4];
  const [low, high] = minAndMax([least, most, ...bars.flat(), ...(band?.low ?? []), ...(band?.high ?? [])]);
  const y = valueScale([Math.max(floor, low), Math.min(ceiling, high)], logarithmic);
  const point = (k: number, value: number) => [places[k], Math.min(2, Math.max(-1, y.at(value)))];
  const path = (indices: number[], values: number[]) => indices.map((k) => point(k, values[k]));

  const runs = segmentsBetweenGaps(series);
  const outlines = band ? runs.map((run) => [...path(run, band.low), ...path(run, band.high).reverse()]) : [];
  const dense = places.length > 1000;
  const observedPoints = observed.map((value, k) => point(k, value));
  const observations = dotLayer(observedPoints, { colour: colours.accent, size: dotSizePx(series), opacity: 0.85 });
  const modelLines = runs.map((run) => path(run, model));
  const lonePoints = modelLines.filter((points) => points.length === 1).flat();
  const curve = [
    strokes(outlines, { fill: colours.best, opacity: 0.25 }),
    strokes(modelLines, { stroke: colours.best, lineWidth: dense ? 1.3 : 2, lineJoin: 'round' }),
    dotLayer(lonePoints, { colour: colours.best, size: 8, symbol: 'diamond' }),
  ];
  const errorBars = strokes(
    bars.map((ends, k) => ends.map((end) => point(k, end))),
    { stroke: colours.accent, opacity: 0.5 },
  );
  return {
    axesAndGrid: axesAndGridOf(along, { ...y, title: logarithmic ? `${series.name} (log)` : series.name }, context),
    layers: places.length > MAX_ERROR_BARS ? [observations, ...curve] : [...curve, errorBars, observations],
    tooltipAt(x) {
      const k = nearestIndex(places, x);
      return [
        xValueText(series, k),
        `observed ${number(observed[k], 7)}${sigma ? ` ± ${number(sigma[k], 2)}` : ''}`,
        `model ${number(model[k], 7)}`,
        ...(band ? [`95% band ${number(band.low[k])} to ${number(band.high[k])}`] : []),
      ];
    },
  };
}
