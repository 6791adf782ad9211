import { intervalText } from '../../../estimate-text.js';
import type { ShownCampaign } from '../../campaign.js';
import { Card, type DashboardView } from '../../card.js';
import { fill, h, scrollRegion, tableHead, tableRow, td, wrappingName } from '../../dom.js';

const COLUMN_TITLES = ['Metric', 'At the best fit', '95% interval'];

/** The simulator's further numbers, with their intervals. The view is hidden while there are none. */
export function predictionsView(campaign: ShownCampaign): DashboardView {
  const rows = h('tbody');
  const table = scrollRegion('Predictions', h('table', { class: 'estimates' }, tableHead(COLUMN_TITLES), rows));
  const card = new Card('predictions', 'Predictions', table);
  card.element.hidden = true;
  const render = () => {
    const predictions = Object.entries(campaign.fit?.report?.predictions ?? {});
    card.element.hidden = predictions.length === 0;
    fill(
      rows,
      ...predictions.map(([name, prediction]) => {
        const { value, interval } = intervalText(prediction);
        return tableRow(
          wrappingName(name),
          h('td', { title: String(prediction.value) }, h('strong', {}, value)),
          td(interval),
        );
      }),
    );
    card.show([
      'These intervals follow from the uncertainty of the parameters, so any doubt about the estimates holds here too.',
    ]);
  };
  return { element: card.element, alwaysRender: true, inputs: () => [campaign.fit], render };
}
