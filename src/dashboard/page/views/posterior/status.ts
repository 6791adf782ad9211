// Says how far the posterior can be trusted, wherever it is shown.
import type { ShownCampaign } from '../../campaign.js';
import { badge } from '../../dom.js';

/** A plain fit's badge is neutral, because nothing is wrong with a fit that was not asked for its whole posterior. */
export function posteriorBadge({ fit, overview }: ShownCampaign): HTMLElement {
  if (fit?.report?.posterior.known) return badge('known', 'completed');
  return overview.seeksPosterior ? badge('not yet known', 'stopped') : badge('approximate');
}

export function describePosterior({ fit, overview }: ShownCampaign): string {
  if (!fit?.report || !fit.draws) return '';
  const { known, message } = fit.report.posterior;
  if (known) return message;
  const status = overview.seeksPosterior
    ? 'The shapes may still change.'
    : 'The shapes are approximate; with "posterior: true" the fit goes on until they are known.';
  return `${message} ${status}`;
}
