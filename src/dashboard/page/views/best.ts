import type { Params } from '../../../search/types.js';
import type { ShownCampaign } from '../campaign.js';
import { Card, type View } from '../card.js';
import { fill, h, trialLink } from '../dom.js';
import { setting } from '../format.js';
import type { ParameterScale } from '../scale.js';

/** The setting to use, and where each of its values lies in its range. */
export function bestView(campaign: ShownCampaign): View {
  const content = h('div');
  const card = new Card('best', 'Best parameters', content);
  return {
    element: card.element,
    inputs: () => [...campaign.resultInputs, campaign.analysis],
    render() {
      const { best, scored, axes, analysis, overview } = campaign;
      if (!best) {
        card.showEmpty(scored.length > 0 ? 'No trial keeps every constraint yet.' : 'No trial has completed yet.');
        return;
      }
      const trial = campaign.trials.at((analysis?.recommended?.id ?? best.trial.id) - 1) ?? best.trial;
      const which = overview.objectives.length > 1 ? `Best for ${campaign.objective.name}` : 'Best parameters';
      card.title = analysis?.recommended ? 'Recommended parameters' : which;
      fill(card.controls, trialLink(trial.id));
      const rows = overview.parameters.map(([name]) =>
        row(
          name,
          trial.params,
          axes.find((axis) => axis.name === name),
        ),
      );
      const scrolls = rows.length > 7 ? 0 : undefined;
      fill(
        content,
        h(
          'div',
          { class: 'settings', tabindex: scrolls, 'data-key': 'settings' },
          h('table', {}, h('tbody', {}, ...rows)),
        ),
      );
      const atEdge = axes.filter(
        ({ name, kind, valueAt }) => kind !== 'choice' && [valueAt(0), valueAt(1)].includes(trial.params[name]),
      );
      card.show([
        'Each mark shows where the value lies in its range.',
        scrolls === 0 && `Scroll for all ${rows.length}.`,
        atEdge.length > 0 &&
          `At a limit, so a wider range may do better: ${atEdge.map(({ name }) => name).join(', ')}.`,
        overview.constraints.length > 0 &&
          `It keeps ${overview.constraints.length > 4 ? 'every constraint' : overview.constraints.join('; ')}.`,
      ]);
    },
  };
}

function row(name: string, params: Params, axis?: ParameterScale): HTMLElement {
  const cells = [h('th', { scope: 'row' }, name), h('td', { title: String(params[name]) }, setting(params[name], 6))];
  if (!axis || axis.kind === 'choice')
    return h('tr', {}, ...cells, h('td', { class: 'range' }, axis ? 'a choice' : 'fixed'));
  const mark = h('i');
  mark.style.left = `${100 * axis.at(params[name])}%`;
  const ends = [0, 1].map((end) => h('span', {}, setting(axis.valueAt(end), 4)));
  return h(
    'tr',
    {},
    ...cells,
    h('td', { class: 'range' }, h('div', { class: 'track' }, mark), h('div', { class: 'ends' }, ...ends)),
  );
}
