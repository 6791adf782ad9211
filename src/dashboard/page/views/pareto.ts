import type { ShownTrial } from '../../protocol.js';
import type { Campaign } from '../campaign.js';
import { Card, type View } from '../card.js';
import { Chart, type Drawing, type Sheet } from '../chart.js';
import { h } from '../dom.js';
import { clipped, count } from '../format.js';
import { dots, frameOf, leaderDots, staircase, type Dots } from '../marks.js';
import type { Ruler } from '../ruler.js';

const PAIRS = [
  [0, 1],
  [0, 2],
  [1, 2],
];

export function paretoView(campaign: Campaign): View {
  const panels = PAIRS.filter(([, y]) => y < campaign.overview.objectives.length).map((pair) => ({
    pair,
    chart: new Chart(320),
  }));
  const card = new Card(
    'pareto',
    'Pareto front',
    h('div', { class: 'panels' }, ...panels.map(({ chart }) => chart.element)),
  );
  return {
    element: card.element,
    inputs: () => campaign.resultInputs,
    render() {
      const { scored, overview } = campaign;
      if (scored.length === 0) {
        card.excuse('No trial has completed yet.');
        return;
      }
      const front = `${count(overview.leaders.length, 'trial')} on the front`;
      card.show(
        [
          'No trial beats one on the front in every objective, so choosing among them is a trade-off.',
          panels.length > 1 && 'Each panel shows two objectives; a trial may owe its place to the third.',
          'The table of trials can list the front.',
        ],
        [
          ['diamond', front],
          scored.length > overview.leaders.length && ['dot', 'beaten'],
          scored.some(({ trial }) => trial.infeasible) && ['ring', 'infeasible'],
        ],
      );
      for (const { pair, chart } of panels) {
        const names = pair.map((objective) => overview.objectives[objective].name);
        chart.draw(`${names[1]} against ${names[0]}, with ${front}.`, (sheet) => compose(campaign, pair, sheet));
      }
    },
  };
}

function compose(campaign: Campaign, pair: number[], { width, colours }: Sheet): Drawing {
  const { overview } = campaign;
  const completed = campaign.scored.map(({ trial }) => trial);
  const valueOf = (trial: ShownTrial, objective: number) => campaign.valueOf(trial, objective) ?? NaN;
  const [x, y] = pair.map((objective): [Ruler, string] => {
    const ruler = campaign.resultRuler(objective);
    const { name, sign } = overview.objectives[objective];
    return [
      ruler,
      `${clipped(name, 18)} (${ruler.logarithmic ? 'log, ' : ''}${sign > 0 ? 'lower' : 'higher'} is better)`,
    ];
  });
  const place = (trial: ShownTrial) => [x[0].at(valueOf(trial, pair[0])), y[0].at(valueOf(trial, pair[1]))];
  const layer = (trials: ShownTrial[], look: Dots) => ({
    series: dots(trials.map(place), look),
    ...campaign.standingFor(trials),
  });
  const front = overview.leaders.map((id) => campaign.trials[id - 1]);
  const leading = new Set(front);
  return {
    frame: frameOf(x, y, width, colours),
    layers: [
      layer(
        completed.filter(({ infeasible }) => infeasible),
        { colour: colours.muted, size: 6, hollow: true },
      ),
      layer(
        completed.filter((trial) => !trial.infeasible && !leading.has(trial)),
        { colour: colours.accent, size: 7, opacity: 0.5 },
      ),
      staircase(overview.objectives.length === 2 ? front.map(place) : [], colours.best, 1),
      layer(front, { ...leaderDots(colours), size: 11 }),
    ],
  };
}
