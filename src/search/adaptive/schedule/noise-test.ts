// No model can tell noise from fine ripples, but a twin can: a trial so close to another that only noise parts them.
import type { Point } from '../../strategy.js';
import { fairSample, nearest, type ProposalContext, type SampleSummary } from '../samples/context.js';
import { distance } from '../samples/partition.js';
import type { Basin } from './memory.js';

export type NoiseStatus = 'noisy' | 'exact' | 'open' | 'awaited';

const TWIN_STEP = 1e-7;
/** Twins differ if their losses do by more than this slope explains, in scales per side of the cube. */
const STEEPEST = 300;
const MOST_TWINS = 8;

/** Two pairs must differ, as one may straddle a cliff. Equal losses say little: noise may come in whole numbers. */
export function testForNoise({ view, partition, scale }: SampleSummary): NoiseStatus {
  let [differing, equal] = [0, 0];
  for (const pair of partition.twins.slice(0, MOST_TWINS)) {
    const [a, b] = pair.map((index) => view.samples[index]);
    if (a.status === 'pending' || b.status === 'pending') return 'awaited';
    if (a.status === 'failed' || b.status === 'failed') continue;
    const gap = Math.abs(a.losses[0] - b.losses[0]);
    if (gap === 0) equal++;
    else if (gap > STEEPEST * scale * Math.max(TWIN_STEP, distance(a.point, b.point))) differing++;
    else return 'exact';
    if (differing === 2) return 'noisy';
    if (equal > differing + 1) return 'exact';
  }
  return partition.twins.length < MOST_TWINS ? 'open' : 'exact';
}

/** A twin for the best sample, unless its real parameters leave no room for one. */
export function twinPoint({ view, best, random }: ProposalContext): Point | null {
  const { domain, samples } = view;
  const step = TWIN_STEP * (0.5 + random.uniform() / 2);
  const { point } = samples[best];
  const twins = domain.axes.flatMap(({ kind }, axis) =>
    kind === 'real' ? [step, -step].map((move) => domain.snap(point.with(axis, point[axis] + move))) : [],
  );
  return twins.find((twin) => domain.allows(twin) && !view.sampleAt(twin)) ?? null;
}

const NOISY_COVER = 70;
const NOISY_NEIGHBOURS = 90;

/** The samples of a model under noise: a cover of the cube that favours no lucky draw, and all those near the lead. */
export function noisyTraining(survey: SampleSummary, lead: Basin | undefined, size: number): number[] {
  const { completed, view, features, best } = survey;
  if (completed.length <= size * (NOISY_COVER + NOISY_NEIGHBOURS)) return [...completed];
  const centre = lead?.centre ?? best;
  const metric = lead?.weights.metric ?? [...features.diagonal(1)];
  const near = nearest(survey, completed, view.samples[centre].point, metric, size * NOISY_NEIGHBOURS);
  return [...new Set([centre, ...fairSample(survey, size * NOISY_COVER, 0), ...near.map(({ index }) => index)])];
}
