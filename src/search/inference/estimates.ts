// Turns a fit's marginals and linearised errors into a statement about each parameter, in the user's units.
import { clampToFinite } from '../../linalg/vectors.js';
import { clamp } from '../space/dimension.js';
import type { Space } from '../space/space.js';
import type { FitSample } from '../surrogates/residual/residual-space.js';
import type { Parameter, Params } from '../types.js';
import type { Point, Sample } from '../view.js';
import type { EstimateCovariance } from './covariance.js';
import { boundsOf, endsAgree, type Marginal } from './marginals.js';
import type { bestOfEachChoice } from './posterior.js';
import type { ChoiceEstimate, Estimate } from './types.js';

/** The data rule a choice out if its deviance exceeds the best by this, the 95% point of chi-square. */
const MAX_PLAUSIBLE_DEVIANCE = 3.84;
/** A choice with this share of the draws is not ruled out, as it shapes the intervals. */
const MIN_PLAUSIBLE_SHARE = 0.02;

export const joinWithAnd = (names: readonly string[]) =>
  names.length > 1 ? `${names.slice(0, -1).join(', ')} and ${names[names.length - 1]}` : names[0];
export const roundToTwoDigits = (value: number) => Number(value.toPrecision(2));

/** The interval of the linearised model along its k-th axis, cut off at the bounds. */
export function linearisedMarginal(space: Space, covariance: EstimateCovariance, k: number): Marginal {
  const { centre, axes } = covariance.slopes;
  const margin = covariance.quantile * covariance.deviation(k);
  const [low, high] = [centre.point[axes[k]] - margin, centre.point[axes[k]] + margin];
  const [least, most] = boundsOf(space, axes[k]);
  const isOpen = { low: low < least, high: high > most };
  return { low: clamp(low, least, most), high: clamp(high, least, most), isOpen, hasSeparateModes: false };
}

/** The sampled marginal, or the linearised one where they agree, as that has no sampling error. */
export function sharperMarginal(sampled: Marginal, linearised: Marginal, draws: number): Marginal {
  const agree = !linearised.isOpen.low && !linearised.isOpen.high && endsAgree(sampled, linearised, draws);
  return agree ? { ...sampled, low: linearised.low, high: linearised.high } : sampled;
}

interface ParameterFacts {
  parameter: Parameter;
  axis: number;
  marginal: Marginal;
  /** The standard error on the cube. */
  deviation: number;
  isInert: boolean;
}

function noteOn(space: Space, { parameter, axis, marginal, isInert }: ParameterFacts, { low, high, open }: Estimate) {
  const hasPrior = 'prior' in parameter && parameter.prior !== undefined;
  if (isInert) return `It has no effect on the fit, so its interval is that of its ${hasPrior ? 'prior' : 'bounds'}.`;
  if (open) {
    const limit = { low: 'lower limit', high: 'upper limit', both: 'limit' }[open];
    const where =
      marginal.heldBy === undefined
        ? ' within the bounds'
        : `: only the bounds of ${space.names[marginal.heldBy]} stop it`;
    return `The data set no ${limit} on it${where}.`;
  }
  if (space.axes[axis].kind === 'real') return undefined;
  return low === high ? 'The data allow no other value.' : `The data allow the values from ${low} to ${high}.`;
}

/** `params` is the setting at `centre`. */
export function estimateOf(space: Space, centre: FitSample, params: Params, facts: ParameterFacts): Estimate {
  const { axis, marginal, deviation } = facts;
  const name = space.names[axis];
  const [low, high] = [marginal.low, marginal.high].map((unit) =>
    Number(space.valueAt(centre.point.with(axis, unit), name)),
  );
  const unitsPerValue = space.toUserGradient(params, Array<number>(space.axes.length).fill(1))[name];
  const estimate: Estimate = {
    value: Number(params[name]),
    standardError: clampToFinite(deviation / unitsPerValue),
    low,
    high,
  };
  const { isOpen } = marginal;
  if (isOpen.low || isOpen.high) estimate.open = isOpen.low ? (isOpen.high ? 'both' : 'low') : 'high';
  const note = noteOn(space, facts, estimate);
  return note ? { ...estimate, note } : estimate;
}

/**
 * Compares the levels of each choice by their shares of the draws and by their best runs, of which the first is the
 * best of all. `inflation` is the factor by which the misfit exceeds the noise.
 */
export function choiceEstimates(
  { domain: space, samples }: { domain: Space; samples: readonly Sample[] },
  bests: ReturnType<typeof bestOfEachChoice>,
  draws: readonly Point[],
  inflation: number,
) {
  const centre = bests[0].run;
  const entries = space.axes.flatMap((kind, axis): [string, ChoiceEstimate][] => {
    if (kind.kind !== 'choice' || !space.isActive(centre.point, axis)) return [];
    const name = space.names[axis];
    const others = Array.from({ length: kind.levels }, (_, level) => space.levelCoordinate(axis, level))
      .filter((unit) => unit !== centre.point[axis])
      .map((unit) => ({
        value: space.valueAt(centre.point.with(axis, unit), name),
        excess: bests.find(({ run }) => run.point[axis] === unit && space.isActive(run.point, axis))?.excess,
        wasTried: samples.some(
          ({ point, status }) => status !== 'pending' && point[axis] === unit && space.isActive(point, axis),
        ),
        share: draws.filter((point) => point[axis] === unit && space.isActive(point, axis)).length / draws.length,
      }));
    const close = others.filter(
      ({ excess = Infinity, share }) => excess < MAX_PLAUSIBLE_DEVIANCE * inflation || share > MIN_PLAUSIBLE_SHARE,
    );
    const unknown = others.filter(({ wasTried }) => !wasTried);
    const unusable = others.filter(({ wasTried, excess }) => wasTried && excess === undefined);
    const listed = (some: typeof others) => joinWithAnd(some.map(({ value }) => JSON.stringify(value)));
    const share = Math.round(100 * close.reduce((sum, own) => sum + own.share, 0));
    const least = Math.min(...others.map(({ excess = Infinity }) => excess));
    const note = [
      close.length > 0 &&
        `The data do not rule out ${listed(close)}${share > 0 ? `, with ${share}% of the posterior` : ''}.`,
      close.length === 0 &&
        least < Infinity &&
        `The next best choice has a deviance higher by ${roundToTwoDigits(least)}.`,
      unusable.length > 0 && `With ${listed(unusable)}, every trial failed, broke a limit or was far off.`,
      unknown.length > 0 && `No trial has had ${listed(unknown)} yet.`,
    ];
    const alternatives = [...close, ...unknown].map(({ value }) => value);
    return [[name, { value: space.valueAt(centre.point, name), alternatives, note: note.filter(Boolean).join(' ') }]];
  });
  return Object.fromEntries(entries);
}
