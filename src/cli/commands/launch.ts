import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../../campaign/errors.js';
import { CampaignEvents } from '../../campaign/events.js';
import { loadCampaignFile, type CampaignFile } from '../../campaign/file/load.js';
import type { Launch } from '../../campaign/records.js';
import { lastEntry } from '../../campaign/state.js';
import { runCampaign, type RunSettings } from '../run-campaign.js';
import { missingCampaign, openBackend, openTarget, redisUrl, requireRedis, type Target } from '../target.js';

type Flags = RunSettings['flags'];

export async function run(path: string, flags: Flags & { workers: number }): Promise<void> {
  const file = await loadCampaignFile(path);
  const events = new CampaignEvents();
  const backend = await openBackend(flags, file, events);
  await runCampaign({
    target: { file, backend, store: backend.campaign(file.name) },
    events,
    workers: flags.workers,
    flags,
  });
}

export async function coordinator(path: string, flags: Flags): Promise<void> {
  requireRedis(flags, 'coordinator');
  await run(path, { ...flags, workers: 0 });
}

export async function resume(campaign: string | undefined, flags: Flags & { workers?: number }): Promise<void> {
  const events = new CampaignEvents();
  const target = await openTarget(campaign, flags, events);
  const lines = await target.store.readJournal(0);
  if (lines.length === 0) throw await missingCampaign(target);
  const last = lastLaunch(lines);
  const embedded = redisUrl(flags) === undefined;

  // Through Redis, another host's local workers say nothing of what this host can run.
  const asBefore = embedded ? Math.max(1, last?.workers ?? 1) : last?.host === hostname() ? last.workers : 0;
  const workers = flags.workers ?? asBefore;
  if (embedded && workers === 0)
    throw new InputError('Without Redis there are no other workers, so --workers cannot be 0.');
  const file = target.file ?? (workers > 0 ? await findFile(target, last, embedded) : undefined);
  if (!file && workers > 0 && (embedded || flags.workers !== undefined)) {
    throw new InputError(`Workers need the file of campaign "${target.store.name}". Give it in place of the name.`);
  }
  // A campaign that was run by hand stays so, unless a file now gives it an objective.
  const parallelBefore = last?.manual ? (file ? undefined : 0) : last?.parallel;
  const parallel = flags.parallel ?? (flags.workers === undefined && !embedded ? parallelBefore : undefined);
  await runCampaign({
    target: { ...target, file },
    events,
    workers: file ? workers : 0,
    flags: { ...flags, parallel },
  });
}

function lastLaunch(lines: string[]): Launch | undefined {
  const record = lastEntry(lines, 'started')?.record;
  return record?.type === 'started' ? record.launch : undefined;
}

/** Looks beside the store first, since the two may have been moved or copied together. */
async function findFile(
  { backend, store }: Target,
  last: Launch | undefined,
  embedded: boolean,
): Promise<CampaignFile | undefined> {
  if (last?.file === undefined) return undefined;
  const beside = embedded ? [join(dirname(backend.location), basename(last.file))] : [];
  for (const path of [...beside, last.file].filter((candidate) => existsSync(candidate))) {
    const file = await loadCampaignFile(path);
    if (file.name === store.name) return file;
  }
  return undefined;
}
