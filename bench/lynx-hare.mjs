// Benchmark: trials that the lynx-hare example needs, as a fit and as one number, and whether its intervals are right.
// Arguments: [--seeds 10] [--only trials,plain,posterior]. The last two hold the fit's intervals against long MCMC runs.
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { loadCampaignFile } from '../dist/campaign/file/load.js';
import { matchOutputs } from '../dist/campaign/observations/match.js';
import { optimize } from '../dist/index.js';
import misfit from '../workers/lynx-hare/misfit.mjs';
import simulate from '../workers/lynx-hare/simulate.mjs';
import { steps } from './calibration/instances.mjs';
import { gap, interval, twoRuns } from './posterior/reference.mjs';
import { sampleByChains } from './posterior/sampler.mjs';
import { fromUnit, logLikelihood, toUnit } from './posterior/tasks.mjs';
import { printTable } from './table.mjs';

const { values: options } = parseArgs({
  options: { seeds: { type: 'string', default: '10' }, only: { type: 'string', default: 'trials,plain,posterior' } },
});
const seeds = steps(Number(options.seeds), (index) => index + 1);

/** Within 0.1% of the scalar misfit's least value. */
const TARGET = 0.085983 * 1.001;
const load = (name) => loadCampaignFile(fileURLToPath(new URL(`../workers/lynx-hare/${name}`, import.meta.url)));
const [fit, scalar] = await Promise.all(['campaign.yaml', 'scalar.yaml'].map(load));

function residuals(params) {
  const outputs = simulate(params);
  const table = { source: 'the model', names: Object.keys(outputs), columns: Object.values(outputs) };
  const match = matchOutputs(fit.observations, [table]);
  if (match.reason) throw new Error(match.reason);
  return { residuals: match.residuals };
}

async function countTrials() {
  const rows = [];
  for (const seed of seeds) {
    const fitted = await optimize(residuals, { ...fit.search, seed });
    const { trials } = await optimize(misfit, { ...scalar.search, seed });
    rows.push({
      seed,
      'fit: trials to converge': fitted.optimizer.converged ? fitted.trials.length : null,
      'fit: best value': fitted.best.value,
      'scalar: trials to 0.1%': trials.find(({ value }) => value !== null && value <= TARGET)?.id ?? null,
    });
  }
  return rows;
}

const ranges = Object.entries(fit.search.parameters);
const paramsAt = (point) => Object.fromEntries(ranges.map(([name, range], k) => [name, fromUnit(range, point[k])]));
/** The example states errors that are normal in the logarithm, with an unknown deviation for each species. */
const logDensity = (point) => logLikelihood(residuals(paramsAt(point)).residuals, fit.search.residuals.series);
/** The chains start at the textbook's rates, so that the reference owes nothing to the search. */
const START = ranges.map(([name, range]) => toUnit(range, { a: 0.55, b: 0.028, c: 0.8, d: 0.024 }[name]));
const byName = (of) => Object.fromEntries(ranges.map(([name]) => [name, of(name)]));

function intervalsOf(draws) {
  const params = draws.map(({ point }) => paramsAt(point));
  return byName((name) => interval(params.map((values) => values[name])));
}

async function compareIntervals(modes) {
  const runs = twoRuns(logDensity, START.length, (seed) =>
    sampleByChains(logDensity, START, seed, { chains: 20, length: 1000 }),
  );
  const exact = intervalsOf(runs.flat());
  const row = (method, trials, intervals, warnings = []) => ({
    method,
    trials,
    ...byName((name) => `${intervals[name].low.toPrecision(3)} to ${intervals[name].high.toPrecision(3)}`),
    'largest gap': Math.max(...ranges.map(([name]) => gap(intervals[name], exact[name]))),
    warnings: warnings.map(({ kind }) => kind).join(', '),
  });
  const rows = [
    row('MCMC, both runs', runs.flat().length, exact),
    ...runs.map((draws, i) => row(`MCMC, run ${i + 1}`, draws.length, intervalsOf(draws))),
  ];
  for (const mode of modes)
    for (const seed of seeds) {
      const { optimizer, trials } = await optimize(residuals, { ...fit.search, seed, posterior: mode === 'posterior' });
      rows.push(row(`${mode}, seed ${seed}`, trials.length, optimizer.estimates, optimizer.fit.warnings));
    }
  return rows;
}

const parts = options.only.split(',');
const modes = ['plain', 'posterior'].filter((mode) => parts.includes(mode));
if (parts.includes('trials')) printTable(await countTrials());
if (modes.length > 0) printTable(await compareIntervals(modes));
