import { CampaignReader, type CampaignView } from '../../backends/reader.js';
import { InputError, DamageError, NewerFormatError } from '../../campaign/errors.js';
import type { TrialView } from '../../campaign/trial-view.js';
import { trialWithId } from '../../coordinator/steering/selection.js';
import { openBackend, locateCampaign, readCampaign } from '../arguments/campaign.js';
import { failureAdvice } from '../terminal/advice.js';
import { EXIT_FAILED } from '../terminal/exit-codes.js';
import { commandWriterFor } from '../terminal/suggestions.js';
import { describeCampaign, summarise, summaryWithoutModel, type Summary } from '../terminal/summary.js';
import { shortNumber, print, printJson, say, formatTable } from '../terminal/text.js';
import type { StorageFlags } from '../usage/flags.js';

type Flags = StorageFlags & { json?: boolean };

export async function status(campaign: string | undefined, flags: Flags): Promise<void> {
  const target = await locateCampaign(campaign, flags);
  const view = await readCampaign(target);
  if (flags.json) {
    printJson(summarise(view));
    return;
  }
  const suggest = commandWriterFor(target, flags);
  print(describeCampaign(view, suggest));
  const { failuresInARow, launch } = view.state;
  if (view.condition === 'failed' && failuresInARow > 0 && !launch?.manual) print(failureAdvice(suggest));
}

export async function list(flags: Flags): Promise<void> {
  const backend = await openBackend(flags);
  const summaries: Summary[] = [];
  for (const name of await backend.list()) {
    try {
      const view = await new CampaignReader(backend.campaign(name)).read();
      if (view) summaries.push(summaryWithoutModel(view));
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
    best ? shortNumber(best.value) : '',
  ]);
  if (flags.json) printJson(summaries);
  else if (rows.length > 0) print(formatTable([['NAME', 'STATE', 'TRIALS', 'FAILED', 'BEST'], ...rows]));
  else if (!process.exitCode) say(`There are no campaigns in ${backend.location}.`);
}

/** Finds a trial by its id, or by the word "best". */
function trialNamed(view: CampaignView, word: string): TrialView {
  const { state, trials } = view;
  const id = word === 'best' ? summaryWithoutModel(view).best?.id : Number(word);
  if (id === undefined) throw new InputError(`Campaign "${state.name}" has no best trial yet.`);
  return trials[trialWithId(state, id).id - 1];
}

export async function logs(first: string | undefined, second: string | undefined, flags: Flags): Promise<void> {
  const [campaign, word] = second === undefined ? [undefined, first] : [first, second];
  if (word === undefined || !/^(\d+|best)$/.test(word)) {
    throw new InputError('Give a trial\'s id, or "best", as in "gpso logs campaign.yaml 7".');
  }
  const target = await locateCampaign(campaign, flags);
  const trial = trialNamed(await readCampaign(target), word);
  const { id } = trial;
  const log = (await target.store.readLogs([id])).get(id);
  say(
    `Trial ${id}: ${trial.status}${trial.worker ? ` on ${trial.worker}` : ''}${trial.reason ? `: ${trial.reason}` : ''}`,
  );
  if (log === undefined) say('It has no output.');
  else print(log.trimEnd());
}
