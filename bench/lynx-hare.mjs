// Benchmark: trials that the lynx-hare example needs on ten seeds, as a fit and with its misfit as one number.
import { fileURLToPath } from 'node:url';
import { loadCampaignFile } from '../dist/campaign/file/load.js';
import { matchOutputs } from '../dist/campaign/observations/match.js';
import { optimize } from '../dist/index.js';
import misfit from '../workers/lynx-hare/misfit.mjs';
import simulate from '../workers/lynx-hare/simulate.mjs';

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

const rows = [];
for (let seed = 1; seed <= 10; seed++) {
  const fitted = await optimize(residuals, { ...fit.search, seed });
  const { trials } = await optimize(misfit, { ...scalar.search, seed });
  rows.push({
    seed,
    'fit: trials to converge': fitted.optimizer.converged ? fitted.trials.length : null,
    'fit: best value': fitted.best.value,
    'scalar: trials to 0.1%': trials.find(({ value }) => value !== null && value <= TARGET)?.id ?? null,
  });
}
console.table(rows);
