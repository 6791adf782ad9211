import { CampaignReader } from '../../backends/reader.js';
import { InputError, DamageError, NewerFormatError } from '../../campaign/errors.js';
import { formatTrials, type ExportFormat } from '../../campaign/exchange/format-trials.js';
import { EXIT_FAILED } from '../failure.js';
import type { StorageFlags } from '../flags.js';
import { describe, summarise, quickSummary, type Summary } from '../summary.js';
import { openBackend, openTarget, readCampaign } from '../target.js';
import { brief, print, printJson, say, table } from '../text.js';

type Flags = StorageFlags & { json?: boolean };

export async function status(campaign: string, flags: Flags): Promise<void> {
  const view = await readCampaign(await openTarget(campaign, flags));
  if (flags.json) printJson(summarise(view));
  else print(describe(view));
}

export async function list(flags: Flags): Promise<void> {
  const backend = await openBackend(flags);
  const summaries: Summary[] = [];
  for (const name of await backend.list()) {
    try {
      const view = await new CampaignReader(backend.campaign(name)).read();
      if (view) summaries.push(quickSummary(view));
    } catch (error) {
      if (!(error instanceof DamageError || error instanceof NewerFormatError)) throw error;
      say(`gpso: cannot read "${name}". ${error.message}`);
      process.exitCode = EXIT_FAILED;
    }
  }
  const rows = summaries.map(({ name, state, evaluations, budget, failed, best }) => [
    name,
    state,
    `${evaluations}/${budget}`,
    String(failed),
    best ? brief(best.value) : '',
  ]);
  if (flags.json) printJson(summaries);
  else if (rows.length > 0) print(table([['NAME', 'STATE', 'TRIALS', 'FAILED', 'BEST'], ...rows]));
  else if (!process.exitCode) say(`There are no campaigns in ${backend.location}.`);
}

export async function exportTrials(campaign: string, flags: Flags & { format: ExportFormat }): Promise<void> {
  const { state, trials } = await readCampaign(await openTarget(campaign, flags));
  process.stdout.write(formatTrials(state.search, trials, flags.format));
}

export async function logs(campaign: string, id: number, flags: Flags): Promise<void> {
  const target = await openTarget(campaign, flags);
  const { trials } = await readCampaign(target);
  const trial = trials.at(id - 1);
  if (!trial)
    throw new InputError(`Campaign "${target.store.name}" has no trial ${id}; it has ${trials.length} trials.`);
  const log = (await target.store.readLogs([id])).get(id);
  say(
    `Trial ${id}: ${trial.status}${trial.worker ? ` on ${trial.worker}` : ''}${trial.reason ? `: ${trial.reason}` : ''}`,
  );
  if (log === undefined) say('It has no output.');
  else print(log.trimEnd());
}
