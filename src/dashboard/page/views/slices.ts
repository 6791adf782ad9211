import type { Analysis, PredictionInterval, Slice } from '../../protocol.js';
import type { ShownCampaign } from '../campaign.js';
import { Card, type View } from '../card.js';
import { Chart, type ChartSpec, type Layer, type ChartContext } from '../chart.js';
import { fill, h, showAll } from '../dom.js';
import { number, setting } from '../format.js';
import { dashed, dots, frameOf, line, strokes } from '../marks.js';
import { extent, nearestIndex, type ParameterScale, type Scale } from '../scale.js';

const FIRST_SHOWN = 8;

export function slicesView(campaign: ShownCampaign, refresh: () => void): View {
  const charts: Chart[] = [];
  const panels = h('div', { class: 'panels small' });
  const card = new Card('slices', 'Slices', panels);
  const more = showAll(campaign.axes.length, FIRST_SHOWN, refresh);
  fill(card.controls, more.element);
  return {
    element: card.element,
    inputs: () => [campaign.analysis, campaign.noModel, campaign.logarithmic, more.limit],
    render() {
      const { analysis } = campaign;
      if (!analysis) {
        card.showEmpty(campaign.noModel);
        return;
      }
      const active = campaign.axesByImportance.filter((axis) => campaign.isActiveAtAnchor(axis));
      const shown = active.slice(0, more.limit).sort((a, b) => a - b);
      card.show(
        [
          `What the surrogate expects when one parameter moves and the others stay as in trial ${analysis.anchor.id}.`,
          campaign.overview.hasEquality && 'Those tied to it by an equality move as little as they must.',
          active.length < campaign.axes.length && 'Parameters that are inactive in it have no slice.',
          'A narrow dip or peak calls for a precise value; a wide band marks where the model is unsure.',
          analysis.slices.some(({ intervals }) => intervals.includes(null)) &&
            'Gaps are settings that a constraint forbids.',
        ],
        [
          ['stroke', 'prediction'],
          ['block pale', '±2 deviations'],
          ['dashes best', `trial ${analysis.anchor.id}`],
        ],
      );
      while (charts.length < shown.length) charts.push(new Chart(200));
      if (panels.children.length !== shown.length) panels.replaceChildren(...shown.map((_, k) => charts[k].element));
      // Rows of equal length, where there is room for them.
      const columns = Math.ceil(shown.length / Math.ceil(shown.length / (shown.length === 5 ? 5 : 4)));
      panels.style.setProperty('--share', `${100 / (columns + 1)}%`);
      const values = campaign.valueAxis(
        valuesToFit(
          campaign,
          shown.map((axis) => analysis.slices[axis]),
        ),
      );
      shown.forEach((axis, k) => {
        const [parameter, slice] = [campaign.axes[axis], analysis.slices[axis]];
        const [low, high] = extent(slice.intervals.flatMap((interval) => interval?.mean ?? []));
        const range = low <= high ? `runs from ${number(low)} to ${number(high)}` : 'is of forbidden settings only';
        charts[k].draw(`Along ${parameter.name}, the prediction ${range}.`, (context) =>
          compose(parameter, slice, values, analysis, context),
        );
      });
    },
  };
}

/** One scale for all the slices, so that they can be compared. */
function valuesToFit(campaign: ShownCampaign, slices: Slice[]): number[] {
  const intervals = slices.flatMap((slice) => slice.intervals.filter((interval) => interval !== null));
  const means = intervals.map(({ mean }) => mean);
  if (campaign.logarithmic) return campaign.withinSign(means);
  // A band that is far wider than the curves would flatten them.
  const [least, most] = extent(means);
  const reach = most - least || Infinity;
  return [
    ...means,
    ...intervals.flatMap(({ low, high }) => [Math.max(low, least - reach), Math.min(high, most + reach)]),
  ];
}

/** The stretches between forbidden settings. */
function stretches({ at, intervals }: Slice): [number, PredictionInterval][][] {
  const found: [number, PredictionInterval][][] = [[]];
  intervals.forEach((interval, k) => (interval ? found[found.length - 1].push([at[k], interval]) : found.push([])));
  return found.filter((stretch) => stretch.length > 0);
}

function compose(
  parameter: ParameterScale,
  slice: Slice,
  values: [Scale, string],
  { anchor }: Analysis,
  context: ChartContext,
): ChartSpec {
  const { width, colours } = context;
  const y = (value: number) => values[0].at(value);
  const edge = (stretch: [number, PredictionInterval][], key: keyof PredictionInterval) =>
    stretch.map(([x, interval]) => [x, y(interval[key])]);
  const half = Math.min(0.04, 0.3 / slice.at.length);
  const discrete = parameter.kind === 'choice' || slice.at.length <= 12;
  const pieces = discrete
    ? stretches(slice)
        .flat()
        .map(([x, interval]): [number, PredictionInterval][] => [
          [x - half, interval],
          [x + half, interval],
        ])
    : stretches(slice);
  const curves: Layer[] = discrete
    ? [{ series: dots(edge(stretches(slice).flat(), 'mean'), { colour: colours.accent, size: 8 }) }]
    : pieces.map((piece) => line(edge(piece, 'mean'), colours.accent));
  const bands = pieces.map((piece) => [...edge(piece, 'low'), ...edge(piece, 'high').reverse()]);
  return {
    frame: frameOf([parameter, parameter.title], values, width, colours, 4),
    layers: [
      strokes(bands, { fill: colours.accent, opacity: 0.2 }),
      dashed(
        [0, 1].map((end) => [parameter.at(anchor.params[parameter.name]), end]),
        colours.best,
      ),
      ...curves,
    ],
    tooltipAt(x) {
      const k = nearestIndex(slice.at, x);
      const interval = slice.intervals[k];
      const title = `${parameter.name} = ${setting(parameter.valueAt(slice.at[k]))}`;
      if (!interval) return [title, 'forbidden by a constraint'];
      return [title, `predicted ${number(interval.mean)}`, `range ${number(interval.low)} to ${number(interval.high)}`];
    },
  };
}
