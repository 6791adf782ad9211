// A run whose residuals are falsely small would stay the best for good, so a best that stands alone is run again.
import { rerunIfUnchecked } from '../../samples/reruns.js';
import type { RerunProposal } from '../../strategy.js';
import { CLEAR_DEVIANCE_GAIN, devianceGap, type FitContext } from './context.js';

/** Noise alone may put the best sample's deviance this far below all others, for each residual. */
const MAX_NOISY_GAP_PER_RESIDUAL = 0.5;

/** Whether every other sample fits clearly worse than the best. A descent that has ended leaves others beside it. */
function bestStandsAlone(context: FitContext): boolean {
  const { view, completed, best, noiseStatus } = context;
  const { residuals } = view.samples[best];
  const others = completed.filter((index) => index !== best && context.merit[index] < Infinity);
  if (others.length === 0 || !residuals) return false;
  const second = others.reduce((least, index) => (context.merit[index] < context.merit[least] ? index : least));
  // A false result may itself have been taken for noise, so the check is made under noise too.
  const byChance = noiseStatus === 'noisy' ? MAX_NOISY_GAP_PER_RESIDUAL * residuals.length : 0;
  return devianceGap(context, second, best) > CLEAR_DEVIANCE_GAIN + byChance;
}

/** Asks to rerun the best sample if it stands alone; `wait` while that rerun is pending. */
export function checkOfLoneBest(context: FitContext): RerunProposal | 'wait' | null {
  const { view, best } = context;
  return bestStandsAlone(context) ? rerunIfUnchecked(view, view.samples[best]) : null;
}
