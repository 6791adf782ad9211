import type { ShownSeries } from '../../../protocol.js';
import type { ShownCampaign } from '../../campaign.js';
import { Card, type DashboardView } from '../../card.js';
import type { ChartContext, ChartSpec } from '../../chart.js';
import { fill, trialLink } from '../../dom.js';
import { countOf, number } from '../../format.js';
import { dashedLayer, dotLayer, axesAndGridOf, horizontalLine, strokes } from '../../marks.js';
import { linearScale, nearestIndex } from '../../scale.js';
import { horizontalAxis, dotSizePx, xValueText, SeriesPanels, downsamplingNote } from './series-panels.js';

export function residualsView(campaign: ShownCampaign, refresh: () => void): DashboardView {
  const panels = new SeriesPanels(200, refresh);
  const card = new Card('residuals', 'Residuals', panels.element);
  const inputs = () => [campaign.fit, campaign.noSeriesMessage, ...panels.pager.redrawInputs];
  return card.createView(inputs, () => {
    const { fit } = campaign;
    if (!fit?.trial || fit.series.length === 0) return campaign.noSeriesMessage;
    const estimated = (series: ShownSeries) => fit.report?.series.at(fit.series.indexOf(series))?.deviation;
    const expected = (series: ShownSeries) => (series.standardized ? 1 : estimated(series));
    const note = (series: ShownSeries) => {
      const deviation = estimated(series);
      if (deviation === undefined) return countOf(series.count, 'residual');
      const scatter = number(deviation, 3);
      return series.standardized ? `scatter ${scatter} times the given sigma` : `estimated deviation ${scatter}`;
    };
    fill(card.controlBar, trialLink(fit.trial), panels.pager.element);
    card.show(
      [
        'They should scatter evenly about zero. Waves or a trend mean that the model misses something, and that the intervals are too narrow.',
        downsamplingNote(fit.series),
      ],
      [['dot', 'residual'], fit.series.some(expected) && ['block pale', '±2 deviations, where 95% belong']],
    );
    panels.draw(fit.series, note, (series, context) => chartSpec(series, expected(series) ?? 0, context));
  });
}

function residualAxisTitle({ data, standardized }: ShownSeries): string {
  if (standardized) return 'residual / sigma';
  if (!data) return 'residual';
  return data.logarithmic ? 'ln(model / observed)' : 'model − observed';
}

function chartSpec(series: ShownSeries, deviation: number, context: ChartContext): ChartSpec {
  const { colours } = context;
  const { residuals } = series;
  const along = horizontalAxis(series);
  const places = series.x.map((value) => along.at(value));
  const reach = residuals.reduce((most, residual) => Math.max(most, Math.abs(residual)), 2.4 * deviation);
  const y = linearScale(-reach, reach, 0.04);
  const level = (value: number) => horizontalLine(y.at(value));
  const points = places.map((place, k) => [place, y.at(residuals[k])]);
  return {
    axesAndGrid: axesAndGridOf(along, { ...y, title: residualAxisTitle(series) }, context, 4),
    layers: [
      strokes([[...level(-2 * deviation), ...level(2 * deviation).reverse()]], { fill: colours.accent, opacity: 0.12 }),
      dashedLayer(level(0), colours.muted),
      dotLayer(points, { colour: colours.accent, size: dotSizePx(series), opacity: 0.85 }),
    ],
    tooltipAt(x) {
      const k = nearestIndex(places, x);
      return [xValueText(series, k), `${residualAxisTitle(series)} = ${number(residuals[k], 4)}`];
    },
  };
}
