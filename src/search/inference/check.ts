// Says in words how far a fit's posterior can be trusted.
import type { PosteriorKnowledge } from '../strategy.js';
import { roundToTwoDigits } from './estimates.js';
import type { Posterior } from './posterior.js';
import type { PosteriorCheck } from './types.js';

/** An error in the log density below this is of no interest, and its digits are those of rounding. */
const NEGLIGIBLE_ERROR = 0.01;

function verdictOn(knowledge: PosteriorKnowledge, isWanted: boolean): string {
  if (knowledge === 'whole' && isWanted) return 'The whole posterior is known.';
  if (isWanted) return 'The posterior is not known yet.';
  if (knowledge === 'untested') return 'The intervals have not been tested yet.';
  return `The intervals ${knowledge === 'poor' ? 'have not passed' : 'passed'} their test.`;
}

/** `isWanted` is whether `posterior: true` is set. */
export function posteriorCheck(
  posterior: Posterior | null,
  knowledge: PosteriorKnowledge,
  isWanted: boolean,
): PosteriorCheck {
  if (!posterior) {
    const message =
      knowledge === 'unsampled'
        ? 'The intervals are linearised, since the posterior could not be sampled: the data are exact or too few, or the parameters too many.'
        : 'The intervals are linearised, and have not been tested.';
    return { known: false, trials: 0, tested: 0, error: null, message };
  }
  const { tested, testError } = posterior.lead.accuracy();
  const size = testError < NEGLIGIBLE_ERROR ? `below ${NEGLIGIBLE_ERROR}` : `of ${roundToTwoDigits(testError)}`;
  const noise = posterior.isRough ? ", the simulator's own scatter included" : '';
  const test = ` The surrogate predicted ${tested} trials that it had not seen, with a typical error in the log density ${size}${noise}.`;
  return {
    known: isWanted && knowledge === 'whole',
    trials: posterior.branches.reduce((sum, { density }) => sum + density.emulator.runs.length, 0),
    tested,
    error: tested > 0 ? testError : null,
    message: verdictOn(knowledge, isWanted) + (tested > 1 && knowledge !== 'untested' ? test : ''),
  };
}
