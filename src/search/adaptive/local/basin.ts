// A basin is the neighbourhood of one local optimum. Each has a trust region, which grows and shrinks with its steps.
import type { Weights } from '../models/likelihood.js';
import type { ProposalContext } from '../samples/context.js';
import type { Basin } from '../schedule/memory.js';

const TRUST = { first: 0.7, least: 0.2, most: 2.5, growth: 1.4, shrinkage: 0.8 };

export function openBasin(centre: number, weights: Weights): Basin {
  return { centre, weights, trust: TRUST.first, idle: 0, fine: 0, steps: [], alternatives: [] };
}

/** Moves the centre and resizes the trust region, by the results of the steps that have ended. */
export function review(basin: Basin, { view, merit }: ProposalContext): void {
  // Most of many parallel steps are bound to fail, so each failure counts for less.
  const shrinkage = TRUST.shrinkage ** (1 / Math.sqrt(basin.steps.length));
  basin.steps = basin.steps.filter(({ sample, tolerance, promising }) => {
    if (view.samples[sample].status === 'pending') return true;
    const gain = merit[basin.centre] - merit[sample];
    basin.trust = Math.min(TRUST.most, Math.max(TRUST.least, basin.trust * (gain > 0 ? TRUST.growth : shrinkage)));
    if (gain > 0) basin.centre = sample;
    basin.idle = promising || gain > tolerance ? 0 : basin.idle + 1;
    return false;
  });
  for (const sample of basin.alternatives) if (merit[sample] < merit[basin.centre]) basin.centre = sample;
  basin.alternatives = basin.alternatives.filter((sample) => view.samples[sample].status === 'pending');
}

/** The many samples at the bottom of a better basin would dominate a fit, so only their representatives count. */
export function trainingPool({ completed, overview, merit }: ProposalContext, { centre }: Basin): number[] {
  const representatives = new Set(overview);
  return completed.filter((index) => merit[index] >= merit[centre] || representatives.has(index));
}
