import { relative } from 'node:path';
import { initCampaign } from '../starter-files.js';
import { print } from '../text.js';

export async function init(folder: string, flags: { python?: boolean }): Promise<void> {
  const paths = (await initCampaign(folder, flags)).map((path) => relative('.', path));
  print(`Wrote ${new Intl.ListFormat('en-GB').format(paths)}.\nNext: gpso run ${paths[0]}`);
}
