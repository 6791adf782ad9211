import type { ShownTrial } from '../../protocol.js';
import type { ShownCampaign, Scored } from '../campaign.js';
import { Card, type View } from '../card.js';
import { Chart, type ChartSpec, type ChartContext } from '../chart.js';
import { count, number } from '../format.js';
import { CROSS, dashed, dots, frameOf, bestDots, staircase, strokes, type DotStyle } from '../marks.js';
import { linearScale } from '../scale.js';
import { countsAsFailed, isSetAside, statusOf } from '../trial-facts.js';

/** In pixels. Closer crosses would hide each other. */
const CROSS_SPACING = 6;

const targetOf = ({ chosen, overview }: ShownCampaign) => (chosen === 0 ? overview.target : undefined);

export function convergenceView(campaign: ShownCampaign): View {
  const chart = new Chart(290);
  const card = new Card('convergence', 'Convergence', chart.element);
  return {
    element: card.element,
    inputs: () => campaign.resultInputs,
    render() {
      const { scored, best, objective, trials } = campaign;
      if (scored.length === 0) {
        const failed = trials.filter(countsAsFailed).length;
        const advice = ` ${count(failed, 'trial')} failed; the table of trials gives the reasons.`;
        card.showEmpty(`No trial has completed yet.${failed > 0 ? advice : ''}`);
        return;
      }
      const penalties = scored.length - campaign.ordinaryValues().length;
      const any = (status: string) => trials.some((trial) => statusOf(trial) === status);
      card.show(
        [
          `${objective.sign > 0 ? 'Lower' : 'Higher'} is better.`,
          'A line that has long been flat means that further trials are gaining little.',
          penalties > 0 && `Off the scale, at its edge: ${count(penalties, 'huge value')}.`,
        ],
        [
          best && ['stroke best', 'best so far'],
          any('completed') && ['dot', 'trial'],
          trials.some(({ added }) => added) && ['triangle other', 'added'],
          any('imported') && ['dot other', 'imported'],
          any('infeasible') && ['ring', 'infeasible'],
          any('failed') && ['cross', 'failed'],
          setAside(campaign).length > 0 && ['square', 'set aside'],
          campaign.overview.updates.length > 0 && ['upright', 'update'],
          targetOf(campaign) !== undefined && ['dashes', 'target'],
        ],
      );
      const outcome = best ? `The best is ${number(best.value)}, at trial ${best.trial.id}.` : 'None is feasible.';
      chart.draw(`${objective.name} of ${count(scored.length, 'trial')}, in order. ${outcome}`, (context) =>
        compose(campaign, context),
      );
    },
  };
}

/** The trials that were better than all before them. */
function improvements({ scored }: ShownCampaign): Scored[] {
  let earliest = Infinity;
  return scored.filter(({ trial }) => !trial.infeasible && trial.id < earliest && (earliest = trial.id)).reverse();
}

/** They do not stretch the scale, so some may lie at its edge. */
function setAside(campaign: ShownCampaign): Scored[] {
  return campaign.trials.filter(isSetAside).flatMap((trial) => {
    const value = campaign.recordedValue(trial);
    return value === null ? [] : { trial, value };
  });
}

function compose(campaign: ShownCampaign, { width, colours }: ChartContext): ChartSpec {
  const { scored, trials, best, objective } = campaign;
  const target = targetOf(campaign);
  const x = linearScale(0, trials.length + 1, 0.01, 1);
  const [y, title] = campaign.valueAxis([...campaign.ordinaryValues(), ...(target === undefined ? [] : [target])]);
  const place = ({ trial, value }: Scored) => [x.at(trial.id), y.at(value)];
  const layer = (items: Scored[], style: DotStyle) => ({
    series: dots(items.map(place), style),
    ...campaign.interactionsFor(items.map(({ trial }) => trial)),
  });
  const having = (status: string) => scored.filter(({ trial }) => statusOf(trial) === status);
  const column = ({ id }: ShownTrial) => Math.round((x.at(id) * width) / CROSS_SPACING);
  const failed = trials.filter(countsAsFailed).filter((trial, k, all) => k === 0 || column(trial) > column(all[k - 1]));
  const worstEdge = objective.sign > 0 ? 1 : 0;
  const steps = best ? [...improvements(campaign).map(place), [x.at(trials.length), y.at(best.value)]] : [];
  return {
    frame: frameOf([x, 'trial'], [y, title], width, colours),
    layers: [
      dashed(target === undefined ? [] : [0, 1].map((end) => [end, y.at(target)]), colours.ink),
      strokes(
        campaign.overview.updates.map((update) => [0, 1].map((end) => [x.at(update.trials + 0.5), end])),
        { stroke: colours.other, lineDash: [4, 3] },
      ),
      layer(setAside(campaign), { colour: colours.faint, size: 7, symbol: 'rect', hollow: true }),
      layer(having('infeasible'), { colour: colours.muted, size: 6, hollow: true }),
      layer(having('imported'), { colour: colours.other, size: 7, opacity: 0.75 }),
      layer(
        having('completed').filter(({ trial }) => !trial.added),
        { colour: colours.accent, size: 7, opacity: 0.65 },
      ),
      layer(
        having('completed').filter(({ trial }) => trial.added),
        { colour: colours.other, size: 10, symbol: 'triangle' },
      ),
      {
        series: dots(
          failed.map(({ id }) => [x.at(id), worstEdge]),
          { colour: colours.bad, size: 8, symbol: CROSS },
        ),
        ...campaign.interactionsFor(failed),
      },
      staircase(steps, colours.best, 2),
      layer(best ? [best] : [], bestDots(colours)),
    ],
  };
}
