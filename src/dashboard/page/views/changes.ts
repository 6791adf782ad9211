import type { ShownTrial } from '../../protocol.js';
import type { ShownCampaign } from '../campaign.js';
import { Card, type View } from '../card.js';
import { fill, h, pairs, trialLink, type Child } from '../dom.js';
import { count, moment, whole } from '../format.js';

const MOST_LINKS = 20;

const KINDS: [title: string, applies: (trial: ShownTrial) => unknown][] = [
  ['Added', ({ added }) => added],
  ['Discarded', ({ discarded }) => discarded],
  ['Retried', ({ reruns }) => reruns],
  ['Outside the space', ({ outside }) => outside],
];

/** How the user has steered the campaign. It is hidden until they have. */
export function changesView(campaign: ShownCampaign): View {
  const content = h('div', { class: 'changes' });
  const card = new Card('changes', 'Changes', content);
  return {
    element: card.element,
    alwaysRender: true,
    inputs: () => [campaign.revision, campaign.overview.updates.length, campaign.overview.queued],
    render() {
      const { updates, queued } = campaign.overview;
      const rows: [Child, Child][] = [];
      for (const [title, applies] of KINDS) {
        const trials = campaign.trials.filter(applies);
        if (trials.length > 0) rows.push([title, links(trials)]);
      }
      if (queued > 0) rows.push(['Queued', `${count(queued, 'added setting')}, to run next`]);
      updates.forEach(({ at, trials, changes }, index) => {
        const when = h('p', {}, `${moment(at)}, after ${count(trials, 'trial')}`);
        rows.push([
          `Update ${index + 1}`,
          h('div', {}, when, h('ul', {}, ...changes.map((text) => h('li', {}, text)))),
        ]);
      });
      card.element.hidden = rows.length === 0;
      fill(content, pairs(rows));
      card.show([
        'The search does not know trials that are discarded or outside the space, and none of them can be the best.',
      ]);
    },
  };
}

function links(trials: ShownTrial[]): HTMLElement {
  const shown = trials.slice(0, MOST_LINKS).flatMap(({ id }, index) => [index > 0 && ', ', trialLink(id, String(id))]);
  const rest = trials.length > MOST_LINKS && ` and ${whole(trials.length - MOST_LINKS)} more`;
  return h('span', {}, trials.length > 1 ? 'trials ' : 'trial ', ...shown, rest);
}
