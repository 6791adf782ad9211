import type { ShownCampaign } from '../../campaign.js';
import { Card, type DashboardView } from '../../card.js';
import { ChartGrid, type Panel } from '../../chart-grid.js';
import type { ChartContext, ChartSpec } from '../../chart.js';
import { Dropdown, fill, h } from '../../dom.js';
import { grouped, shortenName } from '../../format.js';
import { axesAndGridOf, bestDotStyle, dotLayer } from '../../marks.js';
import { pairsOf, type Pair } from './dependence.js';
import { spreadPlaces, valueTextAt, type DrawnParameter } from './drawn-parameter.js';
import { posteriorBadge } from './status.js';

const MAX_PARAMETERS_IN_CORNER_PLOT = 6;
/** With more parameters than that, only this many pairs are drawn. */
const RANKED_PAIRS_SHOWN = 12;
const DEPENDENCE_LEVELS = { strong: 0.8, some: 0.4 };
const SPREAD_SHARE_OF_CELL = 0.6;
const NOT_PICKED = -1;

/** The draws of two parameters against each other: every pair of a few parameters, or the most dependent of many. */
export function pairsView(campaign: ShownCampaign, refresh: () => void): DashboardView {
  const grid = new ChartGrid(200);
  const card = new Card('pairs', 'Pairs', grid.element);
  /** The indices in `campaign.axes` of the parameters that the user picked. */
  const picked = [NOT_PICKED, NOT_PICKED];
  const pick = (side: number, axis: number) => {
    picked[side] = axis;
    refresh();
  };
  const pickers = ['Across', 'Up'].map((label, side) => new Dropdown(label, (axis) => pick(side, axis)));
  const status = h('span');
  const inputs = () => [campaign.fit, campaign.noDrawsMessage, ...picked];
  fill(card.controlBar, status, ...pickers.map(({ element }) => element));
  return card.createView(inputs, () => {
    const all = campaign.drawnParameters;
    if (all.length < 2) return all.length === 0 ? campaign.noDrawsMessage : 'Pairs need two estimated parameters.';
    const isCorner = all.length <= MAX_PARAMETERS_IN_CORNER_PLOT;
    const indexOf = (name?: string) => all.findIndex(({ axis }) => axis.name === name);
    const offered = campaign.axes.flatMap(({ name }, axis): [number, string][] =>
      indexOf(name) < 0 ? [] : [[axis, name]],
    );
    pickers.forEach((picker, side) => {
      picker.setOptions([[NOT_PICKED, 'pick one'], ...offered], picked[side]);
      picker.element.hidden = isCorner;
    });
    fill(status, posteriorBadge(campaign));
    const pairs = pairsOf(all.map(({ places }) => places));
    const [across, up] = picked.map((axis) => (axis === NOT_PICKED ? axis : indexOf(campaign.axes[axis].name)));
    const shown = isCorner ? pairs : mostDependent(pairs, across, up);
    card.show(
      [
        'A narrow ridge, straight or curved, means that the data fix only a combination of the two. Separate clouds are separate answers.',
        !isCorner &&
          `These are the most dependent of ${grouped(pairs.length)} pairs. Pick a parameter to see its own, or two to put their pair first.`,
        all.some(({ axis }) => axis.kind !== 'real') && 'The draws of a whole number or a choice are spread a little.',
      ],
      [
        ['dot', 'draw'],
        ['diamond', 'best fit'],
      ],
    );
    grid.element.classList.toggle('corner', isCorner);
    grid.element.style.setProperty('--columns', String(Math.max(2, all.length - 1)));
    grid.draw(shown.map((pair) => panelOf(all, pair)));
  });
}

/** The most dependent pairs. If the user has picked parameters, these are their pairs, on the axes picked for them. */
function mostDependent(pairs: Pair[], across: number, up: number): Pair[] {
  const matches = (pair: Pair) => Number(pair.across === across) + Number(pair.up === up);
  return pairs
    .map((pair) => {
      const turned = { ...pair, across: pair.up, up: pair.across };
      return matches(turned) > matches(pair) ? turned : pair;
    })
    .filter((pair) => matches(pair) > 0 || (across === NOT_PICKED && up === NOT_PICKED))
    .sort((a, b) => matches(b) - matches(a) || b.dependence - a.dependence)
    .slice(0, RANKED_PAIRS_SHOWN);
}

function panelOf(all: DrawnParameter[], { across, up, dependence }: Pair): Panel {
  const [x, y] = [all[across], all[up]];
  const level =
    dependence >= DEPENDENCE_LEVELS.strong ? 'strong' : dependence >= DEPENDENCE_LEVELS.some ? 'some' : 'little';
  return {
    title: [x, y].map(({ axis }) => shortenName(axis.name, 24)).join(' and '),
    note: `${level} dependence`,
    summary: `Draws of ${y.axis.name} against ${x.axis.name}, with ${level} dependence.`,
    compose: (context) => chartSpec(x, y, context),
    cell: { row: up, column: across + 1 },
  };
}

function chartSpec(x: DrawnParameter, y: DrawnParameter, context: ChartContext): ChartSpec {
  const { colours } = context;
  const ups = spreadPlaces(y, SPREAD_SHARE_OF_CELL, Math.sqrt(3));
  const points = spreadPlaces(x, SPREAD_SHARE_OF_CELL, Math.SQRT2)
    .map((place, draw) => [place, ups[draw]])
    .filter((point) => !point.some(Number.isNaN));
  const best = x.estimate && y.estimate ? [[x.axis.at(x.estimate.value), y.axis.at(y.estimate.value)]] : [];
  const titled = ({ axis }: DrawnParameter) => ({
    ...axis,
    title: axis.title.replace(axis.name, () => shortenName(axis.name, 18)),
  });
  return {
    axesAndGrid: axesAndGridOf(titled(x), titled(y), context, 3),
    layers: [
      dotLayer(points, { colour: colours.accent, size: 2.5, opacity: 0.6 }),
      dotLayer(best, { ...bestDotStyle(colours), size: 12 }),
    ],
    tooltipAt: (...places) => [x, y].map((drawn, side) => `${drawn.axis.name} = ${valueTextAt(drawn, places[side])}`),
  };
}
