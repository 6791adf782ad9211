// A backup is a text file of sealed lines: a header, the journal as it is stored, then the logs of trials.
import { createReadStream } from 'node:fs';
import { open, stat } from 'node:fs/promises';
import { createInterface } from 'node:readline';
import { z } from 'zod';
import type { CampaignStore } from '../backends/contract.js';
import { InputError, DamageError } from '../campaign/errors.js';
import { decodeEntry, encodeEntry } from '../campaign/records.js';
import { seal, unseal } from '../campaign/sealed-lines.js';
import { CampaignState } from '../campaign/state.js';
import { errorCode, replaceFile } from '../system/files.js';
import { collect } from './collect.js';
import { noSuchCampaign } from './coordinator.js';
import { withLease } from './maintenance.js';

const KIND = 'gpso backup';
const headerSchema = z.object({ records: z.int().positive(), logs: z.int(), snapshot: z.string().nullable() });
const logSchema = z.object({ trial: z.int(), log: z.string() });

export interface Backup {
  lines: string[];
  snapshot: string | null;
  logs: Map<number, string>;
}

/** Works while the campaign runs. The order of the reads keeps the parts consistent. */
export async function takeBackup(store: CampaignStore): Promise<Backup> {
  const snapshot = await store.readSnapshot();
  const { outcomes } = await store.readActivity();
  const lines = await store.readJournal(0);
  if (lines.length === 0) throw noSuchCampaign(store.name);
  const state = CampaignState.fromLines(lines);
  for (const record of collect(state, outcomes).records) {
    lines.push(encodeEntry({ position: lines.length, at: state.updatedAt, record }));
  }
  return { lines, snapshot, logs: await store.readLogs(state.trials.map(({ id }) => id)) };
}

export async function restoreBackup(store: CampaignStore, { lines, snapshot, logs }: Backup): Promise<void> {
  const refuseIfPresent = async () => {
    if ((await store.readJournal(0)).length === 0) return;
    throw new InputError(`A campaign "${store.name}" is there already. Delete it, or restore with --name.`);
  };
  const first = decodeEntry(lines[0], 0);
  const renamed = lines.with(0, encodeEntry({ ...first, record: { ...first.record, ...{ name: store.name } } }));
  const phase = CampaignState.fromLines(lines).ending?.state;
  await refuseIfPresent();
  await withLease(store, async (lease) => {
    await refuseIfPresent();
    await lease.saveLogs(logs);
    if (snapshot !== null) await lease.saveSnapshot(snapshot);
    await lease.commit({ position: 0, lines: renamed, phase });
  });
}

/** Replaces an earlier backup, but no other file. */
export async function writeBackup(path: string, { lines, snapshot, logs }: Backup): Promise<void> {
  function* text() {
    yield `${seal({ kind: KIND, records: lines.length, logs: logs.size, snapshot })}\n`;
    for (const line of lines) yield `${line}\n`;
    for (const [trial, log] of logs) yield `${seal({ trial, log })}\n`;
  }
  try {
    const isOtherFile = await isBackup(path).then(
      (is) => !is,
      (error: unknown) => errorCode(error) !== 'ENOENT',
    );
    if (isOtherFile) throw new Error('it exists and is not a backup');
    await replaceFile(path, text(), { sync: true });
  } catch (error) {
    const cause = errorCode(error) === 'ENOENT' ? 'its folder does not exist' : (error as Error).message;
    throw new InputError(`Cannot write ${path}: ${cause}.`);
  }
}

/** Checks every line, so that a damaged file restores nothing. */
export async function readBackup(path: string): Promise<Backup> {
  const recognised = await isBackup(path).catch((error: unknown) => {
    throw new InputError(`Cannot read ${path}: ${errorCode(error) === 'ENOENT' ? 'no such file' : String(error)}.`);
  });
  if (!recognised) throw new InputError(`${path} is not a file that "gpso backup" wrote.`);
  const all = [];
  for await (const line of createInterface({ input: createReadStream(path), crlfDelay: Infinity })) {
    if (line.trim() !== '') all.push(line.trim());
  }
  const { records, logs, snapshot } = unseal(all[0], headerSchema, path);
  if (all.length !== 1 + records + logs) {
    throw new DamageError(`${path} is damaged: it has ${all.length} lines of ${1 + records + logs}.`);
  }
  const lines = all.slice(1, 1 + records);
  CampaignState.fromLines(lines);
  const entries = all
    .slice(1 + records)
    .map((line, index) => unseal(line, logSchema, `Line ${records + index + 2} of ${path}`));
  return { lines, snapshot, logs: new Map(entries.map(({ trial, log }) => [trial, log])) };
}

async function isBackup(path: string): Promise<boolean> {
  if (!(await stat(path)).isFile()) return false;
  const handle = await open(path);
  const { buffer } = await handle.read(Buffer.alloc(100)).finally(() => handle.close());
  return new RegExp(`^\\s*\\{"format":\\d+,"kind":"${KIND}"`).test(buffer.toString());
}
