import { CampaignReader } from '../../backends/reader.js';
import { checkSameDefinition } from '../../campaign/definition.js';
import { readResults, type ImportSettings } from '../../campaign/exchange/read-results.js';
import { importResults } from '../../coordinator/maintenance.js';
import type { StorageFlags } from '../flags.js';
import { missingCampaign, openTarget } from '../target.js';
import { count, print, say } from '../text.js';

type Flags = StorageFlags & Pick<ImportSettings, 'decimal' | 'encoding' | 'skipOutside'> & { column?: string[] };

export async function importFile(campaign: string, path: string, flags: Flags): Promise<void> {
  const target = await openTarget(campaign, flags);
  const { store, file } = target;
  const stored = (await new CampaignReader(store).read())?.state.search;
  if (stored && file) checkSameDefinition(store.name, stored, file.search);
  const search = stored ?? file?.search;
  if (!search) throw await missingCampaign(target);

  const { decimal, encoding, skipOutside, column: columns } = flags;
  const results = await readResults(path, search, { decimal, encoding, skipOutside, columns, onNote: say });
  const added = await importResults(store, search, results);
  const known = results.length - added;
  print(`Imported ${count(added, 'result')} into "${store.name}"${known > 0 ? `; it had ${known} already` : ''}.`);
}
