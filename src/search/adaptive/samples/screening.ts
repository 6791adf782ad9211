// The samples as the models see them: a penalty counts as a failure, and a glitch takes the result of its rerun.
import type { Sample, SearchView } from '../../strategy.js';
import { failsToRepeat, leastPenalty } from './outliers.js';

/** Only the best of the settings that ran twice are examined, since imported results may hold thousands. */
const MAX_EXAMINED = 16;

/** What it finds depends on the samples alone, and not on when it was asked. */
export class Screening {
  readonly view: SearchView;
  /** The ids of the samples that did not repeat. */
  unrepeatable: number[] = [];
  private readonly samples: Sample[] = [];
  private readonly reruns: { first: Sample; rerun: Sample }[] = [];
  private corrections = new Map<number, Sample>();
  /** The ids of the samples that had ended at the last update. */
  private readonly ended = new Set<number>();

  constructor(private readonly source: SearchView) {
    this.view = Object.create(source, { samples: { value: this.samples } }) as SearchView;
  }

  /** Returns whether it now judges differently a sample that had already ended, which invalidates whatever used it. */
  update(): boolean {
    const { source, samples, ended } = this;
    for (const sample of source.samples.slice(samples.length)) {
      samples.push(sample);
      const first = source.sampleAt(sample.point);
      if (first && first !== sample) this.reruns.push({ first, rerun: sample });
    }
    const allEnded = source.samples.filter(({ status }) => status !== 'pending');
    if (allEnded.length === ended.size) return false;

    const [before, after] = [this.corrections, this.correct(allEnded.filter(({ status }) => status === 'completed'))];
    const differs = (id: number) => ended.has(id) && before.get(id)?.losses !== after.get(id)?.losses;
    const revised = [...before.keys(), ...after.keys()].some(differs);
    this.corrections = after;
    if (before.size + after.size > 0)
      source.samples.forEach((sample, at) => (samples[at] = after.get(sample.id) ?? sample));
    for (let at = allEnded.length - 1; ended.size < allEnded.length; at--) ended.add(allEnded[at].id);
    return revised;
  }

  /** The later runs of a sample's setting, as screened. */
  rerunsOf({ id }: Sample): Sample[] {
    return this.reruns.flatMap(({ first, rerun }) =>
      first.id === id ? (this.corrections.get(rerun.id) ?? rerun) : [],
    );
  }

  private correct(completed: readonly Sample[]): Map<number, Sample> {
    const corrections = new Map<number, Sample>();
    const penalties = Array.from({ length: this.source.objectives }, (_, k) => leastPenalty(completed, k));
    const isPenalty = ({ losses }: Sample) => losses.some((loss, k) => loss >= penalties[k]);
    for (const { id, point } of completed.filter(isPenalty)) {
      corrections.set(id, { id, point, status: 'failed', losses: NONE, violations: NONE });
    }
    const measured = completed.filter(({ id }) => !corrections.has(id));
    const examined = this.reruns
      .filter(({ first, rerun }) => rerun.losses[0] > first.losses[0] && !isPenalty(rerun))
      .sort((a, b) => a.first.losses[0] - b.first.losses[0])
      .slice(0, MAX_EXAMINED);
    const glitches = new Set<number>();
    for (const { first, rerun } of examined) {
      if (!failsToRepeat(first, rerun, measured)) continue;
      glitches.add(first.id);
      corrections.set(first.id, { ...rerun, id: first.id });
    }
    this.unrepeatable = [...glitches].sort((a, b) => a - b);
    return corrections;
  }
}

const NONE: readonly number[] = [];
