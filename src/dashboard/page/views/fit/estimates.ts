import type { ChoiceEstimate, Estimate, FitReport } from '../../../../search/inference/types.js';
import { estimateText } from '../../../estimate-text.js';
import type { ShownCampaign } from '../../campaign.js';
import { Card, type DashboardView } from '../../card.js';
import { badge, fill, h, scrollRegion, tableHead, tableRow, td, trialLink, wrappingName } from '../../dom.js';
import { countOf, valueText } from '../../format.js';
import { rangeTrack } from '../range-track.js';

const COLUMN_TITLES = ['Parameter', 'Estimate', 'Standard error', '95% interval', 'In its range'];
/** A longer table scrolls. */
const MAX_PARAMETERS_IN_FULL = 24;

const SIMULATOR_SENTENCES: Record<FitReport['simulator'], string | false> = {
  smooth: false,
  rough: "The simulator's outputs were found to be rough, as from rounding or a solver's tolerance.",
  noisy: "The simulator's outputs were found to be noisy: they differ from run to run.",
};

export function estimatesView(campaign: ShownCampaign): DashboardView {
  const [warnings, rows] = [h('ul', { class: 'warnings', 'aria-label': 'Warnings' }), h('tbody')];
  const table = scrollRegion('Estimates', h('table', { class: 'estimates' }, tableHead(COLUMN_TITLES), rows));
  const card = new Card('estimates', 'Estimates', warnings, table);
  const inputs = () => [campaign.fit, campaign.noEstimatesMessage];
  return card.createView(inputs, () => {
    const report = campaign.fit?.report;
    if (!report) return campaign.noEstimatesMessage;
    const status = report.converged ? badge('converged', 'completed') : badge('not converged', 'stopped');
    fill(card.controlBar, status, trialLink(report.trial));
    fill(warnings, ...report.warnings.map(({ message }) => h('li', {}, message)));
    const estimates = [...Object.entries(report.estimates), ...Object.entries(report.choices)];
    fill(rows, ...estimates.flatMap(([name, estimate]) => rowsOf(campaign, report, name, estimate)));
    const scrolls = table.classList.toggle('long', estimates.length > MAX_PARAMETERS_IN_FULL);
    const points = report.series.reduce((sum, { count }) => sum + count, 0);
    const freedom = report.degreesOfFreedom;
    card.show([
      `From ${countOf(points, 'residual')}, with ${freedom > 0 ? countOf(freedom, 'degree') : 'no degrees'} of freedom.`,
      'The intervals assume independent errors.',
      SIMULATOR_SENTENCES[report.simulator],
      report.posterior.message,
      scrolls && `Scroll for all ${estimates.length}.`,
    ]);
  });
}

/** A parameter's row and, if it has a note, a row for that. */
function rowsOf({ axes }: ShownCampaign, { warnings }: FitReport, name: string, estimate: Estimate | ChoiceEstimate) {
  const isRange = 'low' in estimate;
  const { value, standardError, interval } = isRange ? estimateText(estimate) : choiceText(estimate);
  const axis = axes.find((each) => each.name === name);
  const doubtful = warnings.some(({ parameters }) => parameters.includes(name));
  const cell = (text: string) => (isRange ? text : wrappingName(text));
  const row = tableRow(
    wrappingName(name),
    h('td', { title: String(estimate.value) }, h('strong', {}, cell(value))),
    td(standardError),
    td(cell(interval), doubtful && ' ', doubtful && badge('see warning', 'stopped')),
    h('td', { class: 'range' }, ...(axis && isRange ? rangeTrack(axis, estimate.value, estimate) : [])),
  );
  if (estimate.note === undefined) return [row];
  return [row, h('tr', { class: 'note' }, h('td', { colspan: COLUMN_TITLES.length }, estimate.note))];
}

function choiceText({ value, alternatives }: ChoiceEstimate): ReturnType<typeof estimateText> {
  const possible = [value, ...alternatives].map((choice) => valueText(choice));
  const interval = alternatives.length > 0 ? possible.join(' or ') : `${possible[0]} only`;
  return { value: possible[0], standardError: 'n/a', interval };
}
