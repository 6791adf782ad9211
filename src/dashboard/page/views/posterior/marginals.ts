import { clamp, dimensionOf } from '../../../../search/space/dimension.js';
import { estimateText } from '../../../estimate-text.js';
import type { ShownCampaign } from '../../campaign.js';
import { Card, type DashboardView } from '../../card.js';
import { ChartGrid, type Panel } from '../../chart-grid.js';
import type { ChartContext, ChartSpec } from '../../chart.js';
import { fill } from '../../dom.js';
import { formatPercent, valueText } from '../../format.js';
import {
  axisOptions,
  bestDotStyle,
  CHARACTER_WIDTH_PX,
  dotLayer,
  rectangle,
  strokes,
  verticalLine,
  widestLabelPx,
} from '../../marks.js';
import { Pager } from '../../pager.js';
import { nearestIndex } from '../../scale.js';
import { valueTextAt, type DrawnParameter } from './drawn-parameter.js';
import { histogramOf, type Bar } from './histogram.js';
import { posteriorBadge } from './status.js';

const PARAMETERS_PER_PAGE = 24;
const MAX_COLUMNS = 6;
const TALLEST_BAR_HEIGHT = 0.94;
const SIDE_MARGIN_PX = 18;

/** The posterior of each parameter alone, as a histogram of the draws. */
export function marginalsView(campaign: ShownCampaign, refresh: () => void): DashboardView {
  const [grid, pager] = [new ChartGrid(130), new Pager('Parameters', PARAMETERS_PER_PAGE, refresh)];
  const card = new Card('marginals', 'Marginals', grid.element);
  const inputs = () => [campaign.fit, campaign.noDrawsMessage, ...pager.redrawInputs];
  return card.createView(inputs, () => {
    const all = campaign.drawnParameters;
    if (all.length === 0) return campaign.noDrawsMessage;
    const shown = pager.select(all);
    fill(card.controlBar, posteriorBadge(campaign), all.length > PARAMETERS_PER_PAGE && pager.element);
    const bounded = shown.some((drawn) => boundPlaces(drawn).length > 0);
    card.show(
      [
        'How the draws from the posterior are spread along each parameter, whatever the others are.',
        bounded && 'Where the bars stay tall up to a bound, the bound limits the parameter, and the data do not.',
      ],
      [['block', 'draws'], ['diamond', 'best fit'], ['block best pale', '95% interval'], bounded && ['wall', 'bound']],
    );
    // Spread the charts evenly over the rows, where there is room.
    const columns = Math.ceil(shown.length / Math.ceil(shown.length / MAX_COLUMNS));
    grid.element.style.setProperty('--share', `${100 / (columns + 1)}%`);
    grid.draw(shown.map(panelOf));
  });
}

function panelOf(drawn: DrawnParameter): Panel {
  const { axis, estimate, activeShare } = drawn;
  const { bars, singleValues } = histogramOf(drawn);
  const valueAt = (place: number) => valueTextAt(drawn, place);
  const valuesIn = ({ from, to }: Bar) =>
    singleValues ? valueAt((from + to) / 2) : `${valueAt(from)} to ${valueAt(to)}`;
  const describe = (bar: Bar) => [
    `${axis.name} = ${valuesIn(bar)}`,
    `${bar.share < 0.005 ? 'under 1%' : formatPercent(bar.share)} of the draws`,
  ];
  const note = [
    estimate && ('low' in estimate ? estimateText(estimate).interval : `best: ${valueText(estimate.value)}`),
    activeShare < 1 && `active in ${formatPercent(activeShare)}`,
  ]
    .filter(Boolean)
    .join(', ');
  const fullest = bars.toSorted((a, b) => b.share - a.share).at(0);
  return {
    title: axis.title,
    note,
    summary: `Draws of ${axis.name}: ${note}.${fullest ? ` The fullest bar is ${describe(fullest).join(', with ')}.` : ''}`,
    compose: (context) => chartSpec(drawn, bars, singleValues, describe, context),
  };
}

/** The ends of the axis, 0 or 1, that are bounds of the parameter. */
function boundPlaces({ parameter, axis }: DrawnParameter): number[] {
  if ('choices' in parameter) return [];
  const { min, max } = dimensionOf(parameter);
  return [0, 1].filter((end) => axis.valueAt(end) === [min, max][end]);
}

function chartSpec(
  drawn: DrawnParameter,
  bars: Bar[],
  singleValues: boolean,
  describe: (bar: Bar) => string[],
  { width, colours }: ChartContext,
): ChartSpec {
  const { axis, estimate, cellAt } = drawn;
  const tallest = Math.max(...bars.map(({ share }) => share));
  const outlines = bars.map(({ from, to, share }) => {
    const gap = (singleValues ? 0.15 : 0) * (to - from);
    return rectangle(from + gap, 0, to - gap, (TALLEST_BAR_HEIGHT * share) / tallest);
  });
  const interval =
    estimate && 'low' in estimate
      ? [rectangle(cellAt(axis.at(estimate.low))[0], 0, cellAt(axis.at(estimate.high))[1], 1)]
      : [];
  const best = estimate ? [axis.at(estimate.value)] : [];
  const room = width - 2 * SIDE_MARGIN_PX;
  const ticks = axis.ticks(clamp(Math.floor(room / (widestLabelPx(axis.ticks(4)) + 30)), 3, 6));
  // A choice's labels are shortened to fit under their bars, because overlapping ones would be hidden.
  const labelLength =
    axis.kind === 'choice' ? Math.max(4, Math.floor(room / ticks.length / CHARACTER_WIDTH_PX)) : undefined;
  const xAxis = axisOptions(ticks, '', colours, labelLength);
  const middles = bars.map(({ from, to }) => (from + to) / 2);
  return {
    axesAndGrid: {
      grid: { left: SIDE_MARGIN_PX, right: SIDE_MARGIN_PX, top: 8, bottom: 24, outerBoundsMode: 'none' },
      xAxis: { ...xAxis, splitLine: { show: false } },
      yAxis: { min: 0, max: 1, show: false },
    },
    layers: [
      strokes(interval, { fill: colours.best, opacity: 0.14 }),
      strokes(outlines, { fill: colours.accent, opacity: 0.8 }),
      strokes(boundPlaces(drawn).map(verticalLine), { stroke: colours.ink, lineWidth: 4 }),
      strokes(best.map(verticalLine), { stroke: colours.best, lineWidth: 1.5 }),
      dotLayer(
        best.map((place) => [place, 1]),
        { ...bestDotStyle(colours), size: 11 },
      ),
    ],
    tooltipAt: (x) => (bars.length > 0 ? describe(bars[nearestIndex(middles, x)]) : []),
  };
}
