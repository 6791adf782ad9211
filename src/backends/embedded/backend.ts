import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { listIfPresent, readIfPresent } from '../../system/files.js';
import type { Activity, Backend, CampaignStore } from '../contract.js';
import { decodeName, encodeName } from '../encoding.js';
import { ClaimTable } from './claim-table.js';
import { CampaignFolder } from './folder.js';
import { JournalReader } from './journal-file.js';
import { EmbeddedLease } from './lease.js';
import { readHolder } from './lock.js';
import { withStoreErrors } from './store-errors.js';
import { EmbeddedWorkerConnection } from './worker-connection.js';

/** Keeps a campaign apart from a folder of the user's that has its name. */
const SUFFIX = '.campaign';

/** Keeps each campaign in a folder under `directory`. Workers must share the coordinator's backend object. */
export function openEmbeddedBackend(directory: string): Backend {
  const location = resolve(directory);
  const folderOf = (name: string) => new CampaignFolder(join(location, encodeName(name) + SUFFIX));
  const stores = new Map<string, CampaignStore>();
  return {
    location,
    risks: () => Promise.resolve([]),
    async list() {
      const entries = await withStoreErrors(location, () => listIfPresent(location));
      const names = entries.flatMap((entry) =>
        entry.endsWith(SUFFIX) ? (decodeName(entry.slice(0, -SUFFIX.length)) ?? []) : [],
      );
      return names.filter((name) => existsSync(folderOf(name).journal)).sort();
    },
    campaign(name) {
      const store = stores.get(name) ?? openStore(name, folderOf(name));
      stores.set(name, store);
      return store;
    },
    close: () => Promise.resolve(),
  };
}

function openStore(name: string, folder: CampaignFolder): CampaignStore {
  const claimTable = new ClaimTable();
  const journal = new JournalReader(folder.journal);
  const readJournal = (from: number) => folder.translateErrors(() => journal.read(from));
  return {
    name,
    readJournal,
    readSnapshot: () => folder.translateErrors(() => readIfPresent(folder.snapshot)),
    readActivity: () => folder.translateErrors(() => readActivity(folder)),
    readLogs: (trials) => folder.translateErrors(() => readLogs(folder, trials)),
    requestStop: (mode) => folder.translateErrors(() => folder.writeStopRequest(mode)),
    acquireLease: (owner, milliseconds) =>
      folder.translateErrors(() => EmbeddedLease.acquire(folder, claimTable, owner, milliseconds)),
    async readHeader() {
      const { incarnation, phase } = claimTable;
      const firstLine = phase === null ? undefined : (await readJournal(0)).at(0);
      return phase === null || firstLine === undefined ? null : { incarnation, phase, firstLine };
    },
    join: (incarnation, { id }) => new EmbeddedWorkerConnection(folder, claimTable, incarnation, id),
  };
}

function readActivity(folder: CampaignFolder): Activity {
  const [coordinator, outcomes] = [readHolder(folder.path), folder.readOutcomes()];
  if (!coordinator) return { coordinator, outcomes, workers: [], running: [] };
  const { workers, running } = folder.readFleet();
  return { coordinator, outcomes, workers, running: running.filter(({ trial }) => !outcomes.has(trial)) };
}

function readLogs(folder: CampaignFolder, trials: readonly number[]): Map<number, string> {
  const logs = new Map<number, string>();
  for (const trial of trials) {
    const log = folder.readLog(trial);
    if (log !== null) logs.set(trial, log);
  }
  return logs;
}
