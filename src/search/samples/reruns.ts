// The settings that ran more than once, and those of them whose first result did not repeat.
import type { RerunProposal } from '../strategy.js';
import type { Sample, SearchView } from '../view.js';
import { failsToRepeat } from './outliers.js';

interface RerunPair {
  first: Sample;
  rerun: Sample;
  /** Whether the rerun refuted the first result. It is cached until a sample older than the rerun ends. */
  refuted?: boolean;
}

/** Of the settings whose rerun was worse, only the best this many are examined, since imports may hold thousands. */
const MAX_EXAMINED_RERUNS = 16;
const MAX_FAILED_RERUNS = 2;

/** Asks to run a sample's setting again, unless it has completed twice or keeps failing; `wait` while it is running. */
export function rerunIfUnchecked(view: SearchView, sample: Sample): RerunProposal | 'wait' | null {
  const [first, ...reruns] = view.samples.filter(({ point }) => point.every((at, axis) => at === sample.point[axis]));
  if (first.id !== sample.id || reruns.some(({ status }) => status === 'completed')) return null;
  if (reruns.some(({ status }) => status === 'pending')) return 'wait';
  return reruns.length < MAX_FAILED_RERUNS ? { kind: 'rerun', sample } : null;
}

/** Tracks the settings that ran more than once. It is queried after every result, so it updates incrementally. */
export class RerunTracker {
  private unfinishedPairs: RerunPair[] = [];
  private examinedPairs: RerunPair[] = [];
  private samplesSeen = 0;

  constructor(private readonly view: SearchView) {}

  noteEnded({ id }: Sample): void {
    for (const pair of this.examinedPairs) if (id < pair.rerun.id) delete pair.refuted;
  }

  /** Maps the id of each sample whose result did not repeat to the rerun that showed it. */
  refutedSamples(): Map<number, Sample> {
    this.refresh();
    for (const pair of this.examinedPairs) pair.refuted ??= failsToRepeat(pair.first, pair.rerun, this.view.samples);
    return new Map(this.examinedPairs.filter(({ refuted }) => refuted).map(({ first, rerun }) => [first.id, rerun]));
  }

  private refresh(): void {
    const { view } = this;
    for (; this.samplesSeen < view.samples.length; this.samplesSeen++) {
      const rerun = view.samples[this.samplesSeen];
      const first = view.sampleAt(rerun.point);
      if (!first || first === rerun) continue;
      this.unfinishedPairs.push({ first, rerun });
    }
    const isPending = ({ first, rerun }: RerunPair) => first.status === 'pending' || rerun.status === 'pending';
    const worse = this.unfinishedPairs.filter(({ first, rerun }) => rerun.losses[0] > first.losses[0]);
    this.unfinishedPairs = this.unfinishedPairs.filter(isPending);
    this.examinedPairs = [...this.examinedPairs, ...worse]
      .sort((a, b) => a.first.losses[0] - b.first.losses[0] || a.rerun.id - b.rerun.id)
      .slice(0, MAX_EXAMINED_RERUNS);
  }
}
