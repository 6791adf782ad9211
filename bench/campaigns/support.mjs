import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startGpso } from '../../test/support/cli.js';

export { median } from '../drive.mjs';
export const round = (value, digits = 2) => Number(value.toFixed(digits));

export const PARAMETERS = Object.fromEntries(['a', 'b', 'c', 'd'].map((name) => [name, { min: 0, max: 1 }]));
export const valueAt = (params) =>
  Object.values(params).reduce((sum, v) => sum + (v - 0.3) ** 2 + 0.2 * Math.sin(9 * v), 0);

/** A folder with a campaign in four dimensions. `body` is the simulation, which can call `log` and `sleep`. */
export function scratchCampaign(settings, body = '') {
  const folder = mkdtempSync(join(tmpdir(), 'gpso-bench-'));
  const path = join(folder, 'campaign.json');
  writeFileSync(
    path,
    JSON.stringify({ goal: 'minimize', parameters: PARAMETERS, objective: { module: './sim.mjs' }, ...settings }),
  );
  writeFileSync(join(folder, 'log.jsonl'), '');
  writeFileSync(
    join(folder, 'sim.mjs'),
    `import { appendFileSync } from 'node:fs';
     import { setTimeout as sleep } from 'node:timers/promises';
     const log = (entry) => appendFileSync('log.jsonl', JSON.stringify(entry) + '\\n');
     const valueAt = ${valueAt};
     export default async (params, { trialId, seed }) => {
       ${body}
       return valueAt(params);
     };`,
  );
  const processes = [];
  return {
    folder,
    path,
    start(command, ...flags) {
      processes.push(startGpso([command, path, ...flags]));
      return processes.at(-1);
    },
    log: () =>
      readFileSync(join(folder, 'log.jsonl'), 'utf8')
        .split('\n')
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    async remove() {
      await Promise.all(processes.map((process) => process.kill()));
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
