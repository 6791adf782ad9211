// The warnings of a fit: each check here finds one reason not to trust its intervals.
import { eigenPairs } from '../../linalg/symmetric.js';
import { norm } from '../../linalg/vectors.js';
import type { SearchOptions } from '../options/fields.js';
import { autocorrelations } from '../residuals/autocorrelation.js';
import type { FitLoss } from '../residuals/loss.js';
import type { Space } from '../space/space.js';
import type { PosteriorKnowledge } from '../strategy.js';
import { hasResiduals } from '../surrogates/residual/residual-space.js';
import { isFeasibleSample, sameChoices, type Sample, type SearchView } from '../view.js';
import type { EstimateCovariance } from './covariance.js';
import { joinWithAnd, roundToTwoDigits } from './estimates.js';
import type { Marginal } from './marginals.js';
import type { Posterior } from './posterior.js';
import type { ChoiceEstimate, FitWarning, SeriesFit } from './types.js';

/** The facts about a fit that the checks examine. */
interface FitEvidence {
  options: SearchOptions;
  space: Space;
  view: SearchView;
  loss: FitLoss;
  covariance: EstimateCovariance;
  posterior: Posterior | null;
  knowledge: PosteriorKnowledge;
  /** A marginal for each axis of the covariance, and the positions of the axes that have no effect. */
  marginals: Marginal[];
  inert: readonly number[];
  choices: Record<string, ChoiceEstimate>;
  series: SeriesFit[];
  freedom: number;
  /** The factor by which the residuals' variance exceeds that which the user gave; at least 1. */
  inflation: number;
  /** Whether the residuals are so small that the posterior is lost in rounding. */
  isExact: boolean;
  converged: boolean;
}

/** An estimate within this many standard errors of a bound or constraint counts as lying on it. */
const AT_BOUND_STANDARD_ERRORS = 0.1;
/** A parameter is undetermined if its standard error is this share of its range: its interval then spans the range. */
const UNDETERMINED_RANGE_SHARE = 0.25;
/** A parameter is part of a poorly determined eigenvector if its component is at least this share of the largest. */
const MIN_EIGENVECTOR_SHARE = 0.1;
const AUTOCORRELATION_THRESHOLDS = { score: 3, correlation: 0.25 };
/** A series is a misfit if its residuals are this many times the standard deviations that the user gave. */
const MISFIT_DEVIATION_RATIO = 1.5;
/** A second solution has a deviance this close to the best, yet lies this many standard errors and ranges away. */
const SECOND_BASIN_THRESHOLDS = { deviance: 4, standardErrors: 5, ranges: 1e-3 };
/** A log scale is suggested for a parameter that is bounded by 0 and lies within this share of its range from there. */
const LOG_SCALE_RANGE_SHARE = 0.01;

const namesOf = ({ space, covariance }: FitEvidence, holds: (k: number, axis: number) => boolean) =>
  covariance.slopes.axes.flatMap((axis, k) => (holds(k, axis) ? [space.names[axis]] : []));

/** The end of a warning that suggests a log scale, where a range from about 0 may be far too wide. */
function logScaleHint(evidence: FitEvidence): string {
  const { options, space, covariance } = evidence;
  // A descent that has not found a tiny value yet is left on a plateau, where the data seem to set no limit.
  const isLost = evidence.inflation > MISFIT_DEVIATION_RATIO ** 2 || checkCorrelation(evidence).length > 0;
  const tiny = namesOf(evidence, (k, axis) => {
    const parameter = options.parameters[space.names[axis]];
    if (!('min' in parameter) || parameter.scale === 'log') return false;
    if (parameter.min < 0 || parameter.min > LOG_SCALE_RANGE_SHARE * parameter.max) return false;
    return (
      covariance.slopes.centre.point[axis] < LOG_SCALE_RANGE_SHARE ||
      (isLost && covariance.conditionalDeviation(k) > UNDETERMINED_RANGE_SHARE)
    );
  });
  return tiny.length > 0
    ? `; try scale: log for ${joinWithAnd(tiny)}, as the range may be far wider than the value`
    : '';
}

function checkConvergence(evidence: FitEvidence): FitWarning[] {
  const { options, converged, knowledge } = evidence;
  if (converged) return [];
  const hint = logScaleHint(evidence);
  const message =
    knowledge === 'untested' || options.strategy.name !== 'adaptive' || hint
      ? `The search has not converged, so the estimates and their intervals may still change${hint}.`
      : 'The search has an optimum, but has not finished testing what lies around it, so the intervals may still change.';
  return [{ kind: 'unconverged', parameters: [], message }];
}

/** Warns if the fit has stopped although the runs across the posterior did not bear its intervals out. */
function checkAccuracy(evidence: FitEvidence): FitWarning[] {
  const { options, posterior, knowledge, converged, isExact, freedom } = evidence;
  const isEnough = knowledge === 'whole' || (knowledge === 'intervals' && !options.posterior);
  if (!converged || (isEnough && posterior) || isExact || (!posterior && freedom < 1)) return [];
  if (!posterior) {
    const message =
      'The posterior could not be sampled, so the intervals are linearised and hold only if the model is nearly linear.';
    return [{ kind: 'nonlinear', parameters: [], message }];
  }
  if (options.strategy.name !== 'adaptive') {
    const message = 'Too few trials lie near the optimum to find it and test the intervals. Use strategy: adaptive.';
    return [{ kind: 'nonlinear', parameters: [], message }];
  }
  if (!posterior.isWellSampled) {
    const message =
      'The posterior has too many parameters, or is too tangled, to be sampled well, so the intervals and draws are rough. Fix some parameters, or give them priors.';
    return [{ kind: 'nonlinear', parameters: [], message }];
  }
  if (!posterior.isComplete && knowledge === 'intervals') {
    const message =
      'More combinations of choices fit well than can be weighed, so the draws leave some out. Offer fewer choices.';
    return [{ kind: 'second-basin', parameters: [], message }];
  }
  const cure = posterior.isRough
    ? 'make the simulator more precise, or set repeats'
    : 'fix some parameters, or narrow their bounds';
  const advice = (options.posterior ? cure : 'set posterior: true') + logScaleHint(evidence);
  const message = posterior.isRough
    ? `The outputs are too noisy or uneven for these trials to confirm the intervals, so they are rough: ${advice}.`
    : `The model is too far from linear for these trials to confirm the intervals, so they are rough: ${advice}.`;
  return [{ kind: posterior.isRough ? 'noise' : 'nonlinear', parameters: [], message }];
}

function checkFailures({ posterior, options }: FitEvidence): FitWarning[] {
  if (!posterior?.lead.density.failures.logSuccess || posterior.lead.plausibleFailures().length === 0) return [];
  const advice = options.posterior ? '' : '; set posterior: true to map its edge';
  const message = `The simulator fails in a region that the data would allow, and the intervals leave that region out${advice}.`;
  return [{ kind: 'bound', parameters: [], message }];
}

function checkDataCount({ covariance, freedom }: FitEvidence): FitWarning[] {
  if (freedom > 0) return [];
  const { centre, axes } = covariance.slopes;
  const message = `The data are too few: ${centre.residuals.length} observations and priors cannot both determine ${axes.length} parameters and test the model. Add data or priors, or fix some parameters.`;
  return [{ kind: 'too-few-data', parameters: [], message }];
}

function checkBounds(evidence: FitEvidence): FitWarning[] {
  const { space, covariance, inert } = evidence;
  const { axes } = covariance.slopes;
  const centre = covariance.slopes.centre.point;
  const near = (k: number) => AT_BOUND_STANDARD_ERRORS * Math.min(covariance.deviation(k), AT_BOUND_STANDARD_ERRORS);
  const atBounds = axes.flatMap((axis, k) =>
    (['lower', 'upper'] as const).flatMap((side, end) => {
      if (inert.includes(k) || Math.abs(space.snap(centre.with(axis, end))[axis] - centre[axis]) > near(k)) return [];
      const name = space.names[axis];
      const message = `${name} is at its ${side} bound, so the best fit may lie beyond it. The intervals hold only if that bound is real.`;
      return [{ kind: 'bound' as const, parameters: [name], message }];
    }),
  );
  const atConstraints = space.stepLimits(centre).flatMap(({ normal, offset, equality }) => {
    const reach = norm(axes.map((axis, k) => normal[axis] * near(k)));
    if (equality || reach === 0 || offset > reach) return [];
    const parameters = space.names.filter((_, axis) => normal[axis] !== 0);
    const message = `The fit lies on a constraint on ${joinWithAnd(parameters)}, which the standard errors ignore.`;
    return [{ kind: 'bound' as const, parameters, message }];
  });
  return [...atBounds, ...atConstraints, ...checkOutcomeLimits(evidence)];
}

/** A limit binds if the runs that fit about as well as the best come far less close to it, or break it. */
function checkOutcomeLimits({ view, loss, covariance }: FitEvidence): FitWarning[] {
  const { centre } = covariance.slopes;
  const bar =
    centre.violations.length > 0 ? loss.deviance(centre.residuals) + SECOND_BASIN_THRESHOLDS.deviance : -Infinity;
  const binding = centre.violations.some((excess, c) =>
    view.samples
      .filter(hasResiduals)
      .some(
        (run) =>
          -excess < AT_BOUND_STANDARD_ERRORS * Math.abs(run.violations[c] - excess) &&
          loss.deviance(run.residuals) < bar,
      ),
  );
  const message = 'The fit lies on the limit of a constrained metric, which the standard errors ignore.';
  return binding ? [{ kind: 'bound', parameters: [], message }] : [];
}

/** Warns of parameters that have almost no effect, and of groups whose changes cancel each other out. */
function checkIdentifiability(evidence: FitEvidence): FitWarning[] {
  const { space, covariance, inert, marginals, freedom } = evidence;
  if (freedom < 1) return [];
  const { axes } = covariance.slopes;
  // A model may be flat at its optimum and still be pinned down further out, so the marginal must agree.
  const isLoose = ({ isOpen, low, high }: Marginal) =>
    isOpen.low || isOpen.high || high - low > UNDETERMINED_RANGE_SHARE;
  const wide = [...axes.keys()].filter(
    (k) =>
      covariance.deviation(k) > MIN_EIGENVECTOR_SHARE * UNDETERMINED_RANGE_SHARE &&
      isLoose(marginals[k]) &&
      !inert.includes(k),
  );
  const weak = wide.filter((k) => covariance.conditionalDeviation(k) > UNDETERMINED_RANGE_SHARE);
  const open = eigenPairs(covariance.matrix, axes.length).filter(({ value }) => value > UNDETERMINED_RANGE_SHARE ** 2);
  let groups: number[][] = [];
  for (const { vector } of open) {
    const largest = Math.max(...vector.map(Math.abs));
    const members = wide.filter((k) => !weak.includes(k) && Math.abs(vector[k]) > MIN_EIGENVECTOR_SHARE * largest);
    const overlapping = groups.filter((group) => group.some((k) => members.includes(k)));
    const merged = wide.filter((k) => [members, ...overlapping].some((group) => group.includes(k)));
    groups = [...groups.filter((group) => !overlapping.includes(group)), merged];
  }
  const linked = groups.filter((group) => group.length > 1);
  const alone = wide.filter((k) => marginals[k].isOpen.low && marginals[k].isOpen.high && !linked.flat().includes(k));
  const [has, it] = inert.length > 1 ? ['have', 'them'] : ['has', 'it'];
  const warn = (group: readonly number[], say: (names: string) => string): FitWarning[] => {
    const parameters = group.map((k) => space.names[axes[k]]);
    return group.length > 0 ? [{ kind: 'unidentifiable', parameters, message: say(joinWithAnd(parameters)) }] : [];
  };
  return [
    ...linked.flatMap((group) =>
      warn(
        group,
        (names) =>
          `The data cannot tell ${names} apart: a change in one is made up for by the rest. Fix one, or give it a prior.`,
      ),
    ),
    ...warn(alone, (names) => `The data do not determine ${names} within the range given.`),
    ...warn(inert, (names) => `${names} ${has} no effect on the fit. Check that the simulator reads ${it}.`),
  ];
}

function checkCorrelation({ loss, covariance, series, isExact, posterior }: FitEvidence): FitWarning[] {
  // What is left of exact data is rounding, in which a pattern means nothing.
  // Nor does one in a run that is far from the optimum.
  if (isExact || (posterior?.lead.bestRun().shortfall ?? 0) > SECOND_BASIN_THRESHOLDS.deviance) return [];
  const found = autocorrelations(loss, covariance.slopes.centre.residuals, AUTOCORRELATION_THRESHOLDS.score).filter(
    ({ correlation }) => correlation > AUTOCORRELATION_THRESHOLDS.correlation,
  );
  if (found.length === 0) return [];
  const strongest = roundToTwoDigits(Math.max(...found.map(({ correlation }) => correlation)));
  const of = series.length > 1 ? ` of ${joinWithAnd([...new Set(found.map(({ series }) => series.name))])}` : '';
  const message = `The residuals${of} are correlated along the series (${strongest}), so the model misses something and the intervals are too narrow.`;
  return [{ kind: 'autocorrelation', parameters: [], message }];
}

function checkMisfit({ series, covariance, freedom }: FitEvidence): FitWarning[] {
  if (freedom < 1) return [];
  const poor = series.filter(
    ({ standardized, deviation, count }) =>
      standardized && deviation > Math.max(MISFIT_DEVIATION_RATIO, 1 + 3 / Math.sqrt(2 * Math.min(count, freedom))),
  );
  const of = (some: SeriesFit[]) => (series.length > 1 ? ` of ${joinWithAnd(some.map(({ name }) => name))}` : '');
  const ratio = roundToTwoDigits(Math.max(...poor.map(({ deviation }) => deviation)));
  // A series with no more points than parameters can be matched exactly, so its estimated deviation tends to 0.
  const short = series.filter(({ standardized, count }) => !standardized && count <= covariance.slopes.axes.length);
  const messages = [
    poor.length > 0 &&
      `The residuals${of(poor)} are up to ${ratio} times the given deviations, so the model or the deviations are wrong and the intervals too narrow.`,
    short.length > 0 && `There are too few observations${of(short)} to estimate their deviation. Give it as sigma.`,
  ];
  return messages.flatMap((message) => (message ? [{ kind: 'misfit' as const, parameters: [], message }] : []));
}

/** Without an emulator, a second solution shows as a run that fits as well, far outside the intervals. */
function checkDistantRuns({ space, view, loss, covariance, posterior, inflation, freedom }: FitEvidence): FitWarning[] {
  if (posterior || freedom < 1) return [];
  const { centre, axes } = covariance.slopes;
  const { deviance, standardErrors, ranges } = SECOND_BASIN_THRESHOLDS;
  const allowed = (k: number) => Math.max(ranges, standardErrors * Math.sqrt(inflation) * covariance.deviation(k));
  const differing = ({ point }: Sample) =>
    axes.filter((axis, k) => Math.abs(point[axis] - centre.point[axis]) > allowed(k));
  const other = view.samples
    .filter(hasResiduals)
    .filter((run) => isFeasibleSample(run) && sameChoices(space, run.point, centre.point) && differing(run).length > 0)
    .sort((a, b) => a.losses[0] - b.losses[0])
    .at(0);
  if (!other || loss.deviance(other.residuals) > loss.deviance(centre.residuals) + deviance * inflation) return [];
  const parameters = differing(other).map((axis) => space.names[axis]);
  const message = `Trial ${other.id} fits as well with quite different values of ${joinWithAnd(parameters)}, so there is a second solution outside the intervals.`;
  return [{ kind: 'second-basin', parameters, message }];
}

function checkModes(evidence: FitEvidence): FitWarning[] {
  const { marginals, choices, options } = evidence;
  const split = namesOf(evidence, (k) => marginals[k].hasSeparateModes);
  const open = Object.keys(choices).filter((name) => choices[name].alternatives.length > 0);
  const advice = options.posterior ? 'look at the draws' : 'set posterior: true to weigh them';
  const warn = (parameters: string[], message: string): FitWarning[] =>
    parameters.length > 0 ? [{ kind: 'second-basin', parameters, message }] : [];
  return [
    ...warn(
      split,
      `There are separate solutions, with quite different values of ${joinWithAnd(split)}, which one interval describes badly: ${advice}.`,
    ),
    ...warn(open, `The data do not single out one choice of ${joinWithAnd(open)}, so there is a second solution.`),
  ];
}

const WARNING_CHECKS = [
  checkConvergence,
  checkDataCount,
  checkAccuracy,
  checkBounds,
  checkFailures,
  checkIdentifiability,
  checkCorrelation,
  checkMisfit,
  checkDistantRuns,
  checkModes,
];

export const fitWarnings = (evidence: FitEvidence): FitWarning[] => WARNING_CHECKS.flatMap((check) => check(evidence));
