// The posterior of a fit, as far as its runs reveal it. It follows from the samples alone, so nothing of it is saved.
import { mixSeeds } from '../../linalg/random.js';
import type { FitLoss } from '../residuals/loss.js';
import type { FitStatus, PosteriorKnowledge } from '../strategy.js';
import type { Geometry } from '../surrogates/emulator/covariance.js';
import { emulateResiduals } from '../surrogates/emulator/residual-emulator.js';
import { devianceRange } from '../surrogates/emulator/run-selection.js';
import { freeAxes } from '../surrogates/residual/frame.js';
import { type FitSample, hasResiduals } from '../surrogates/residual/residual-space.js';
import { isFeasibleSample, sameChoices, type SearchView } from '../view.js';
import { PosteriorBranch } from './branch.js';
import { PosteriorDensity } from './density.js';
import { failuresAround } from './failing-region.js';

/** The posterior covers at most this many combinations of choices, the best first. */
const MAX_BRANCHES = 4;
/** With more axes than this, sampling would take minutes, so a fit keeps its linearised intervals, and says so. */
const MAX_SAMPLED_AXES = 80;
/** The errors that each kind of knowledge allows; see `Accuracy`. */
const TOLERANCES = {
  intervals: { intervalError: 0.4, densityError: 1.2, blunders: 0.15 },
  whole: { intervalError: 0.1, densityError: 0.5, blunders: 0.05 },
};
/** Scatter averages out only with the root of the number of runs, so under it no less than this is asked for. */
const MIN_ROUGH_INTERVAL_ERROR = 0.2;
/** The best run may fall short of the emulator's mode by this much in log density. */
const MAX_SHORTFALL = { perAxis: 0.04, least: 0.15 };
/** Smooth models leave the covariance's term for kinks far below this share of the signal. */
const MIN_KINK_SHARE = 1e-3;
/** A posterior has been tested once d + 2 runs lie across it, or this many if that is fewer. */
const ENOUGH_TESTS = 10;

/** With more axes than this, looking at the whole cube is slow, and is left to `posterior: true`. */
const MAX_AXES_EXPLORED_ALWAYS = 8;

/** Among many axes an error in the density is shared out, and moves each interval less. */
const toleranceFactor = (d: number) => Math.max(1, d / 8) ** 0.25;

export const testsNeeded = (d: number): number => Math.min(d + 2, ENOUGH_TESTS);

/** The best run of each combination of choices, the best first, with its deviance above that of `centre`. */
export function bestOfEachChoice(view: SearchView, loss: FitLoss, centre: FitSample) {
  const bests = [centre];
  if (view.domain.axes.some(({ kind }) => kind === 'choice')) {
    const runs = view.samples.filter(hasResiduals).filter(isFeasibleSample);
    for (const run of runs.sort((a, b) => a.losses[0] - b.losses[0])) {
      if (!bests.some(({ point }) => sameChoices(view.domain, point, run.point))) bests.push(run);
    }
  }
  return bests.map((run) => ({ run, excess: loss.deviance(run.residuals) - loss.deviance(centre.residuals) }));
}

export class Posterior {
  /** The first branch holds the best fit. `isComplete` is false if choices that fit well are left out. */
  private constructor(
    readonly branches: readonly PosteriorBranch[],
    readonly isComplete: boolean,
  ) {}

  /** Null if the axes are too many, the runs too few, or the posterior is too narrow to be sampled. */
  static of(view: SearchView, loss: FitLoss, centre: FitSample, noisy: boolean, shape: Geometry['shape']) {
    if (freeAxes(view.domain, centre.point).length > MAX_SAMPLED_AXES) return null;
    const seed = mixSeeds(view.seed, view.samples.filter(hasResiduals).length);
    const rivals = bestOfEachChoice(view, loss, centre).filter(({ excess }) => excess < devianceRange(1));
    const branches = rivals.slice(0, MAX_BRANCHES).map(({ run }) => {
      const emulator = emulateResiduals(view, loss, run, { noisy, shape });
      return (
        emulator &&
        PosteriorBranch.of(
          new PosteriorDensity(view.domain, loss, emulator, failuresAround(view, emulator)),
          seed,
          view.wantsPosterior ?? false,
        )
      );
    });
    const found = branches.filter((branch) => branch !== null);
    return branches[0]?.exploringDraws() ? new Posterior(found, found.length === rivals.length) : null;
  }

  get lead(): PosteriorBranch {
    return this.branches[0];
  }

  /** Whether the outputs are noisy, rounded or otherwise too uneven for short steps to measure their slopes. */
  get isRough(): boolean {
    return this.lead.density.emulator.isRough;
  }

  /** Whether the outputs have kinks or small jumps, as from a solver's tolerance, which spoil slopes from short steps. */
  get hasKinks(): boolean {
    return this.lead.density.emulator.gp.covariance.kink > MIN_KINK_SHARE;
  }

  /** Whether the emulator has a point that fits clearly better than any run. */
  get missesMode(): boolean {
    const { density, bestRun } = this.lead;
    return bestRun().shortfall > Math.max(MAX_SHORTFALL.least, MAX_SHORTFALL.perAxis * density.d);
  }

  get isWellSampled(): boolean {
    return this.branches.every((branch) => branch.sampled()?.isMixed ?? true);
  }

  /** Whether runs also go wherever else in the cube the emulator could be hiding a good fit. */
  looksAtWholeCube(wantsWhole: boolean): boolean {
    return wantsWhole || this.lead.density.d <= MAX_AXES_EXPLORED_ALWAYS;
  }

  /** It says nothing of whether any run lies at the mode. */
  knowledge(wantsWhole: boolean): PosteriorKnowledge {
    const { branches } = this;
    if (branches.some((branch) => branch.accuracy().tested < testsNeeded(branch.density.d))) return 'untested';
    const meets = ({ intervalError, densityError, blunders }: (typeof TOLERANCES)['whole']) =>
      branches.every((branch) => {
        const own = branch.accuracy();
        const allowed = densityError * toleranceFactor(branch.density.d);
        const endError = Math.max(intervalError, this.isRough ? MIN_ROUGH_INTERVAL_ERROR : 0);
        const isAccurate =
          own.blunders < blunders && own.densityError < allowed && Math.max(...own.intervalErrors) < endError;
        return isAccurate && (!this.looksAtWholeCube(wantsWhole) || branch.distantError() < allowed);
      });
    if (!meets(TOLERANCES.intervals)) return 'poor';
    const isMapped = !branches.some((branch) => branch.hasUnmappedFailures);
    return wantsWhole && isMapped && meets(TOLERANCES.whole) ? 'whole' : 'intervals';
  }
}

/** Keeps the latest posterior for as long as no further sample ends. */
export class PosteriorCache {
  private latest?: { key: string; posterior: Posterior | null };

  constructor(
    private readonly loss: FitLoss,
    private readonly shape: Geometry['shape'],
  ) {}

  /** Equal keys mean equal posteriors. */
  static keyOf({ sample, noisy, view, revision }: Omit<FitStatus, 'converged'>): string {
    const ended = view.samples.reduce((count, { status }) => count + Number(status !== 'pending'), 0);
    return [sample.id, noisy, revision, ended].join();
  }

  around(status: Omit<FitStatus, 'converged'>): Posterior | null {
    const { sample, noisy, view } = status;
    const key = PosteriorCache.keyOf(status);
    if (this.latest?.key !== key) {
      const posterior = hasResiduals(sample) ? Posterior.of(view, this.loss, sample, noisy, this.shape) : null;
      this.latest = { key, posterior };
    }
    return this.latest.posterior;
  }
}
