import type { FitReport } from '../../../../search/inference/types.js';
import { clamp } from '../../../../search/space/dimension.js';
import { correlatedPairs, correlationText } from '../../../estimate-text.js';
import type { ShownCampaign } from '../../campaign.js';
import { Card, type DashboardView } from '../../card.js';
import { Chart, type ChartContext, type ChartSpec } from '../../chart.js';
import { countOf, sampleEvenly, shortenName } from '../../format.js';
import { axisOptions, widestLabelPx, rectangle, shapeLayer, strokes } from '../../marks.js';
import { nearestIndex } from '../../scale.js';

const CHART_HEIGHT_PX = { perParameter: 40, least: 120, most: 400 };
const MAX_AXIS_LABELS = 22;
const MAX_NAME_CHARACTERS = 12;
/** A cell must be this many pixels wide for its correlation to be written in it. */
const MIN_CELL_WIDTH_FOR_TEXT_PX = 34;
const SHADES_PER_SIGN = 20;
const STRONG_CORRELATION = 0.5;

export function correlationsView(campaign: ShownCampaign): DashboardView {
  const chart = new Chart(CHART_HEIGHT_PX.least);
  const card = new Card('correlations', 'Correlations', chart.element);
  const inputs = () => [campaign.fit, campaign.noEstimatesMessage];
  return card.createView(inputs, () => {
    const correlations = campaign.fit?.report?.correlations;
    if (!correlations || correlations.names.length < 2)
      return correlations ? 'Correlations need two estimated parameters.' : campaign.noEstimatesMessage;
    const pairs = correlatedPairs(correlations, STRONG_CORRELATION)
      .slice(0, 3)
      .map(({ names, correlation }) => `${names.join(' and ')} (${correlationText(correlation)})`);
    const strongest =
      pairs.length > 0 ? `Strongest: ${pairs.join('; ')}.` : `All are below ${STRONG_CORRELATION} in size.`;
    card.show(
      ['These hold at the best fit. Near ±1, a change in one parameter can be made up by the other.', strongest],
      [
        ['block', 'positive'],
        ['block best', 'negative'],
      ],
    );
    chart.height = clamp(
      CHART_HEIGHT_PX.perParameter * correlations.names.length,
      CHART_HEIGHT_PX.least,
      CHART_HEIGHT_PX.most,
    );
    chart.draw(`Correlations of ${countOf(correlations.names.length, 'estimate')}. ${strongest}`, (context) =>
      chartSpec(correlations, context),
    );
  });
}

/** Draws the matrix below its diagonal, so the rows leave out the first parameter, and the columns the last. */
function chartSpec({ names, matrix }: FitReport['correlations'], { width, colours }: ChartContext): ChartSpec {
  const side = names.length - 1;
  const columns = Array.from({ length: side }, (_, k) => (k + 0.5) / side);
  const rows = columns.toReversed();
  const ticks = (places: number[], first: number) =>
    sampleEvenly(
      places.map((at, k) => ({ at, label: shortenName(names[first + k], MAX_NAME_CHARACTERS) })),
      MAX_AXIS_LABELS,
    );
  const [across, down] = [ticks(columns, 0), ticks(rows, 1)];
  const left = widestLabelPx(down, MAX_NAME_CHARACTERS) + 12;
  const cellWidth = (width - left) / side;
  const upright = widestLabelPx(across, MAX_NAME_CHARACTERS) > cellWidth;
  const axis = (labels: typeof across, rotate: number) => {
    const base = axisOptions(labels, '', colours, MAX_NAME_CHARACTERS);
    const hidden = { show: false };
    return { ...base, axisLine: hidden, splitLine: hidden, axisLabel: { ...base.axisLabel, rotate } };
  };

  const cells = rows.flatMap((y, row) =>
    columns.slice(0, row + 1).map((x, column) => ({ x, y, correlation: matrix[row + 1][column] })),
  );
  const half = (cellWidth > 12 ? 0.48 : 0.5) / side;
  const outline = ({ x, y }: (typeof cells)[number]) => rectangle(x - half, y - half, x + half, y + half);
  // One path for each shade draws far quicker than a rectangle for each cell.
  const shades = Array.from({ length: 2 * SHADES_PER_SIGN + 1 }, (_, k) => k - SHADES_PER_SIGN).map((shade) =>
    strokes(cells.filter(({ correlation }) => Math.round(correlation * SHADES_PER_SIGN) === shade).map(outline), {
      fill: shade === 0 ? colours.muted : shade > 0 ? colours.accent : colours.best,
      opacity: 0.06 + (0.64 * Math.abs(shade)) / SHADES_PER_SIGN,
    }),
  );
  const numbers = shapeLayer((pixel) => ({
    type: 'group',
    children: (cellWidth >= MIN_CELL_WIDTH_FOR_TEXT_PX && side <= MAX_AXIS_LABELS ? cells : []).map((cell) => {
      const [x, y] = pixel(cell.x, cell.y);
      const text = correlationText(cell.correlation);
      return { type: 'text', style: { x, y, text, fill: colours.ink, align: 'center', verticalAlign: 'middle' } };
    }),
  }));
  const bottom = upright ? widestLabelPx(across, MAX_NAME_CHARACTERS) + 12 : 24;
  return {
    axesAndGrid: {
      grid: { left, right: 4, top: 8, bottom, outerBoundsMode: 'none' },
      xAxis: axis(across, upright ? 90 : 0),
      yAxis: axis(down, 0),
    },
    layers: [...shades, numbers],
    tooltipAt(x, y) {
      const [column, row] = [nearestIndex(columns, x), nearestIndex(rows, y) + 1];
      if (column >= row) return [];
      return [`${names[column]} and ${names[row]}`, `correlation ${correlationText(matrix[row][column])}`];
    },
  };
}
