import { expect, test } from 'vitest';
import { FitReportSchedule } from '../../src/coordinator/fit-report-schedule.js';

const HOUR = 3_600_000;

/** Follows an hour in which a result arrives every 100 ms, and returns the share of it that reports took. */
function shareSpentOnReports(cost, slotsAreWaiting) {
  const schedule = new FitReportSchedule(0);
  let spent = 0;
  for (let now = 0; now < HOUR; now += 100) {
    if (!schedule.isDue(now, slotsAreWaiting)) continue;
    schedule.recordReport(now, (now += cost));
    spent += cost;
  }
  return spent / HOUR;
}

test.each([200, 5000])('reports of %i ms take a tenth of the time, and half that while slots wait', (cost) => {
  expect(shareSpentOnReports(cost, false)).toBeCloseTo(0.1, 2);
  expect(shareSpentOnReports(cost, true)).toBeCloseTo(0.05, 2);
});

test('the first report is due at once unless slots wait, and none is due without news', () => {
  const schedule = new FitReportSchedule(7);
  expect([false, true].map((slotsAreWaiting) => schedule.isDue(7, slotsAreWaiting))).toEqual([true, false]);
  schedule.isOutdated = false;
  expect(schedule.isDue(HOUR, false)).toBe(false);
});
