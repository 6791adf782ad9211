// Which trials are feasible and which are best, from their records alone.
import { constraintsOn, keptInDecimal, violation } from '../constraints/parse.js';
import type { TrialRecord } from '../types.js';
import { lossSigns, objectiveNames, type Scoring } from './results.js';

export type Rankable = Pick<TrialRecord, 'params' | 'value' | 'metrics' | 'discarded' | 'outside' | 'unrepeatable'> & {
  status: string;
};
export type Completed<T> = T & { value: number };

function numberOf({ value, metrics }: Rankable, name: string): number {
  if (name === 'value') return value ?? NaN;
  return Object.hasOwn(metrics, name) ? metrics[name] : NaN;
}

/** One per objective, negated where the goal is to maximise. */
export function lossesOf(options: Scoring, trial: Rankable): number[] {
  const signs = lossSigns(options);
  return objectiveNames(options).map((name, index) => signs[index] * numberOf(trial, index === 0 ? 'value' : name));
}

/** One per outcome constraint; at most 0 where it is kept. */
export function violationsOf(options: Scoring, trial: Rankable): number[] {
  return constraintsOn('outcome', options).map((limit) => violation(limit, (name) => numberOf(trial, name)));
}

/** Whether the trial is kept only for the record. */
export const isExcluded = ({ discarded, outside }: Pick<TrialRecord, 'discarded' | 'outside'>): boolean =>
  discarded === true || outside === true;

/** Whether the trial counts against the budget. One that was discarded before it ended gives its place back. */
export const isCharged = ({ origin, status, discarded }: TrialRecord): boolean =>
  origin === 'proposed' && !(discarded && status === 'pending');

/** Completed, not excluded, and within every constraint, including any that were added after it ran. */
export function isFeasible<T extends Rankable>(options: Scoring, trial: T): trial is Completed<T> {
  return (
    trial.status === 'completed' &&
    !isExcluded(trial) &&
    !trial.unrepeatable &&
    violationsOf(options, trial).every((excess) => excess <= 0) &&
    constraintsOn('parameters', options).every((limit) => keptInDecimal(limit, (name) => Number(trial.params[name])))
  );
}

/** The feasible trial with the best `value`; the earliest on a tie. */
export function bestTrial<T extends Rankable>(options: Scoring, trials: Iterable<T>): Completed<T> | null {
  const [sign] = lossSigns(options);
  let best: Completed<T> | null = null;
  for (const trial of trials) {
    const better = best === null || sign * (trial.value ?? NaN) < sign * best.value;
    if (better && isFeasible(options, trial)) best = trial;
  }
  return best;
}

/** The items that no other beats in every loss, ordered by the first loss. Of equals, the earliest is kept. */
export function nonDominated<T extends { losses: readonly number[] }>(items: readonly T[]): T[] {
  const sorted = items.toSorted((a, b) => {
    const index = a.losses.findIndex((loss, i) => loss !== b.losses[i]);
    return index < 0 ? 0 : a.losses[index] - b.losses[index];
  });
  const front: T[] = [];
  for (const item of sorted) {
    // With two losses, the latest member has the lowest second loss and so decides alone.
    const candidates = item.losses.length <= 2 ? front.slice(-1) : front;
    if (!candidates.some(({ losses }) => losses.every((loss, i) => loss <= item.losses[i]))) front.push(item);
  }
  return front;
}

/** The feasible trials that no other beats in every objective, best in the first objective first. */
export function paretoFront<T extends Rankable>(options: Scoring, trials: Iterable<T>): Completed<T>[] {
  const feasible = [...trials].filter((trial) => isFeasible(options, trial));
  return nonDominated(feasible.map((trial) => ({ trial, losses: lossesOf(options, trial) }))).map(({ trial }) => trial);
}
