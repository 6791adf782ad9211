const FEWEST_FAILURES = { atStart: 16, later: 50 };

/**
 * How many failures in a row show that the simulation is broken. It is twice the starting design and more, so that a
 * start that happens to lie in a bad region ends nothing.
 */
export function failureLimit(search: { parameters: object; repeats?: number }, everyTrialFailed: boolean): number {
  const settings = 4 * Object.keys(search.parameters).length + 4;
  return Math.max(settings, FEWEST_FAILURES[everyTrialFailed ? 'atStart' : 'later']) * (search.repeats ?? 1);
}
