// Judges a chaos run from the simulator's own log, the processes' logs and the export.
import assert from 'node:assert/strict';

const having = (entries, event) => entries.filter((entry) => entry.event === event);

/** Throws unless the budget is exact and every acknowledged result is in the export, once. */
export function audit({ budget, trials, runs, log }) {
  const ids = Array.from({ length: budget }, (_, index) => index + 1);
  assert.deepEqual(
    trials.map(({ id, status }) => [id, status]),
    ids.map((id) => [id, 'completed']),
    'the budget is not exact',
  );
  assert.equal(new Set(trials.map(({ params }) => JSON.stringify(params))).size, budget, 'a setting is there twice');
  for (const { id, params } of runs)
    assert.deepEqual(params, trials[id - 1]?.params, `trial ${id} ran with other parameters`);

  const finished = new Map(having(runs, 'end').map((run) => [run.serial, run]));
  const kept = trials.map(({ metrics }) => finished.get(metrics.serial));
  assert.deepEqual(
    kept.map((run) => run?.id),
    ids,
    'a result is not one that its trial produced',
  );

  const acknowledged = having(log, 'outcomeStored').filter(({ first }) => first);
  assert.ok(acknowledged.length > budget / 2, 'too few acknowledgements were logged to judge by');
  for (const { trial, pid } of acknowledged) {
    // A worker also delivers what a dead one left on their common disk.
    const ranItself = runs.some((run) => run.id === trial && run.worker === pid && run.event === 'end');
    assert.ok(!ranItself || kept[trial - 1].worker === pid, `the acknowledged outcome of trial ${trial} was replaced`);
  }
  const recorded = having(log, 'trialEnded');
  for (const { trial, value } of recorded)
    assert.equal(value, trials[trial - 1].value, `trial ${trial} changed its value`);
  assert.equal(new Set(recorded.map(({ trial }) => trial)).size, recorded.length, 'a trial was counted twice');
}

export function redoneWork({ budget, runs }) {
  return { startedAgain: having(runs, 'start').length - budget, finishedTwice: having(runs, 'end').length - budget };
}

/** Milliseconds until the harm of a fault was undone, or undefined if it did none. */
export function recoveryTime({ kind, at, healedAt, pid, wasLeading }, { runs, log, trials }) {
  const next = (event, after) => having(log, event).find(({ time }) => time > after)?.time;
  if (kind === 'kill -9 coordinator') return wasLeading ? next('leading', at) - at : undefined;
  if (kind === 'kill -9 Redis' || kind === 'cut all connections') return next('trialEnded', healedAt) - healedAt;
  if (kind !== 'kill -9 worker') return undefined;
  const starts = having(runs, 'start');
  const lost = starts.filter((run) => run.worker === pid && trials[run.id - 1].metrics.serial !== run.serial);
  const restarts = lost.flatMap(({ id, time }) => starts.find((run) => run.id === id && run.time > time)?.time ?? []);
  return restarts.some((time) => time > at) ? Math.max(...restarts) - at : undefined;
}
