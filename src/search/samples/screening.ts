// Corrects samples for the models: a penalty counts as a failure, and a result that did not repeat takes its rerun's.
import type { Sample, SearchView } from '../view.js';
import { smallestPenaltyValue } from './outliers.js';
import { RerunTracker } from './reruns.js';

const NO_VALUES: readonly number[] = [];

/** Offers a corrected view of the samples. The corrections depend on the samples alone, not on when they are read. */
export class OutlierScreening {
  readonly correctedView: SearchView;
  readonly reruns: RerunTracker;
  private readonly samples: Sample[] = [];
  /** The corrected form of each sample that needs one, by the sample's id. */
  private corrections = new Map<number, Sample>();
  /** The ids of the samples that have ended since the last update. Undefined before the first. */
  private newlyEndedIds?: Set<number>;
  private revisionCount = 0;

  constructor(readonly source: SearchView) {
    this.correctedView = Object.create(source, { samples: { value: this.samples } }) as SearchView;
    this.reruns = new RerunTracker(source);
  }

  noteEnded(sample: Sample): void {
    this.newlyEndedIds?.add(sample.id);
    this.reruns.noteEnded(sample);
  }

  /** Updates `correctedView`. The count returned grows when an old sample's correction changes, which makes caches stale. */
  revision(): number {
    if (this.updateCorrections()) this.revisionCount++;
    return this.revisionCount;
  }

  /** Returns whether a sample that had already ended is now judged differently. */
  private updateCorrections(): boolean {
    const { source, samples, newlyEndedIds, corrections: before } = this;
    while (samples.length < source.samples.length) samples.push(source.samples[samples.length]);
    if (newlyEndedIds?.size === 0) return false;
    const after = (this.corrections = this.computeCorrections());
    this.newlyEndedIds = new Set();
    if (before.size + after.size === 0) return false;
    for (const [at, sample] of source.samples.entries()) samples[at] = after.get(sample.id) ?? sample;
    const differs = (id: number) => !newlyEndedIds?.has(id) && before.get(id)?.losses !== after.get(id)?.losses;
    return [...before.keys(), ...after.keys()].some(differs);
  }

  private computeCorrections(): Map<number, Sample> {
    const { samples, objectives } = this.source;
    const corrections = new Map([...this.reruns.refutedSamples()].map(([id, rerun]) => [id, { ...rerun, id }]));
    const completed = samples.filter(({ status }) => status === 'completed').map((s) => corrections.get(s.id) ?? s);
    const penalties = Array.from({ length: objectives }, (_, objective) => smallestPenaltyValue(completed, objective));
    for (const { id, point, losses } of completed) {
      if (losses.every((loss, objective) => loss < penalties[objective])) continue;
      corrections.set(id, { id, point, status: 'failed', losses: NO_VALUES, violations: NO_VALUES });
    }
    return corrections;
  }
}
