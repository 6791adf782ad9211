// What the user can do next, as lines under a summary.
import type { CampaignView } from '../backends/reader.js';
import { boundText, reachedBounds } from '../dashboard/settings.js';
import type { Params } from '../search/types.js';
import type { Suggestions } from './command-line.js';

/** `params` are those that the summary recommends. */
export function boundAdvice({ state, condition }: CampaignView, params: Params, suggest: Suggestions): string[] {
  const bounds = reachedBounds(Object.entries(state.search.parameters), params);
  if (bounds.length === 0) return [];
  const budget = state.proposed >= state.budget ? ['--budget', String(2 * state.budget)] : [];
  const resume = condition === 'running' ? '' : `, then ${suggest.command('resume', ...budget)}`;
  return [
    `The best lies on a bound: ${bounds.map(boundText).join(', ')}.`,
    `If values beyond it make sense, widen the range in the file and run ${suggest.command('update')}${resume}.`,
  ];
}

/** For a campaign that ended because its trials failed. */
export function failureAdvice(suggest: Suggestions): string {
  return [
    `Find the cause with ${suggest.command('check')}.`,
    `Once it is mended, ${suggest.command('retry', '--failed')} and ${suggest.command('resume')} run the failed trials again.`,
  ].join('\n');
}
