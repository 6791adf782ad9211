import { expect, test } from 'vitest';
import { describeFit, fitStage } from '../../src/cli/terminal/fit-summary.js';

const report = {
  trial: 9,
  converged: false,
  estimates: {
    K: { value: 13.3, standardError: 11, low: 6.25, high: 975, open: 'high', note: 'The data give no upper limit.' },
    idle: { value: 0.5, standardError: 1e3, low: 0.025, high: 0.975, open: 'both', note: 'It has no effect.' },
  },
  choices: { law: { value: 'slow', alternatives: ['fast'], note: 'The data do not rule out fast.' } },
  predictions: { peak: { value: 41.27, low: 40.1, high: 44.92 } },
  simulator: 'noisy',
  posterior: { known: false, trials: 30, tested: 12, error: 0.4, message: 'The posterior is not known yet.' },
  correlations: {
    names: ['K', 'idle'],
    matrix: [
      [1, 0],
      [0, 1],
    ],
  },
  series: [{ name: 'rate', count: 10, deviation: 0.25, standardized: false }],
  warnings: [],
};

test("a fit's summary puts open ends, choices, predictions and its trust in words", () => {
  expect(describeFit(report, { K: 13.3, idle: 0.5, law: 'slow' }).join('\n')).toBe(
    `Estimates, from 10 residuals (trial 9):
  parameter  estimate  std. error  95% interval
  K          13.30     n/a         at least 6.3
  idle       0.5000    n/a         no limit from the data
  law        slow
  K: The data give no upper limit.
  idle: It has no effect.
  law: The data do not rule out fast.
Predictions:
  metric  value  95% interval
  peak    41.27  40.10 to 44.92
Deviation of the residuals: 0.25
The simulator's outputs are noisy: they differ from run to run. The intervals allow for that.
The posterior is not known yet.`,
  );
});

test('a fit says what it is doing once it has stopped improving, and until it has converged', () => {
  const stage = (shown, trialsSinceImprovement, search = {}) => fitStage(shown, { search, trialsSinceImprovement });
  expect([stage(report, 4), stage(report, 4, { posterior: true })]).toEqual([
    'testing the fit',
    'working on the posterior',
  ]);
  for (const none of [stage(report, 3), stage(null, 9), stage({ ...report, converged: true }, 9)])
    expect(none).toBeUndefined();
});
