// Whether the best basin so far may be the wrong one, and where to look for a better.
import { autocorrelations } from '../../fit/autocorrelation.js';
import { partOf, varianceOf } from '../../fit/loss.js';
import { sameChoices } from '../../fit/model/residual-model.js';
import type { Point } from '../../strategy.js';
import { pointsOf } from '../samples/context.js';
import type { FitContext } from './context.js';

/** An autocorrelation counts from this many standard errors on. */
const SIGNIFICANT = 2.5;
/** Fewer residuals for each parameter than this cannot show a pattern. */
const TELLING = 4;
/** A variance this many times the one given marks a misfit. */
const MISFIT = 4;

/**
 * How many rivals must end no better before the lead is accepted. The right basin leaves residuals that look like
 * noise, and then no rival is needed. A wrong one leaves a pattern, but so does an imperfect model.
 */
export function confirmationsWanted({ view, models }: FitContext, centre: number): number {
  const { residuals } = view.samples[centre];
  if (!residuals) return 1;
  const series = models.loss.seriesOf(residuals);
  const patterns = autocorrelations(models.loss, residuals).filter(({ score }) => score > SIGNIFICANT);
  const strongest = Math.max(0, ...patterns.map(({ correlation }) => correlation));
  const misfit = series.some((own) => own.standardized && varianceOf(partOf(residuals, own), own.robust) > MISFIT);
  const telling =
    series.some(({ ordered, count }) => ordered && count >= 10) &&
    residuals.length >= TELLING * view.domain.axes.length;
  const checked = telling || series.every(({ standardized }) => standardized);
  if (strongest > 0.7) return 4;
  if (strongest > 0.45 || misfit) return 2;
  return strongest > 0.2 || !checked ? 1 : 0;
}

/** The centre with one choice changed, for a combination of choices that none of the `tried` samples has. */
export function untriedChoice(context: FitContext, centre: number, tried: readonly number[]): Point | null {
  const { view } = context;
  const { domain } = view;
  const [own, ...others] = pointsOf(context, [centre, ...tried]);
  for (const [axis, kind] of domain.axes.entries()) {
    if (kind.kind !== 'choice' || !domain.isActive(own, axis)) continue;
    for (let level = 0; level < kind.levels; level++) {
      const point = domain.repair(own.with(axis, domain.levelCoordinate(axis, level)));
      if (point && [own, ...others].every((other) => !sameChoices(domain, point, other))) return point;
    }
  }
  return null;
}
