import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { DamageError, seal, unseal } from '../../campaign/sealed.js';
import type { Activity, StopMode } from '../contract.js';
import { createFile, guard, listIfPresent, makeFolder, readIfPresent, replaceFile } from '../files.js';

const incarnationSchema = z.object({ incarnation: z.string() });
const stopSchema = z.object({ mode: z.enum(['now', 'drain']) });
const fleetSchema = z.object({
  workers: z.array(z.object({ id: z.string(), slots: z.int() })),
  running: z.array(z.object({ trial: z.int(), slot: z.string(), attempt: z.int(), startedAt: z.number() })),
});

export type Fleet = Pick<Activity, 'workers' | 'running'>;

/** The files of one campaign, but for its lock. */
export class CampaignFolder {
  readonly journal: string;
  readonly snapshot: string;

  constructor(readonly path: string) {
    this.journal = join(path, 'journal.jsonl');
    this.snapshot = join(path, 'snapshot.json');
  }

  guard<T>(work: Promise<T>): Promise<T> {
    return guard(this.path, work);
  }

  /** Makes what is missing, and returns the incarnation. */
  async prepare(): Promise<string> {
    await makeFolder(join(this.path, 'outcomes'));
    await makeFolder(join(this.path, 'logs'));
    const known = await this.readIncarnation();
    if (known !== null) return known;
    const incarnation = randomUUID();
    await replaceFile(join(this.path, 'incarnation.json'), seal({ incarnation }), { sync: true });
    return incarnation;
  }

  async readIncarnation(): Promise<string | null> {
    return (await this.readNote('incarnation.json', incarnationSchema))?.incarnation ?? null;
  }

  async readOutcomes(): Promise<Map<number, string>> {
    const outcomes = new Map<number, string>();
    for (const name of await listIfPresent(join(this.path, 'outcomes'))) {
      const text = /^\d+\.json$/.test(name) && (await readIfPresent(this.outcomePath(parseInt(name))));
      if (text) outcomes.set(parseInt(name), text);
    }
    return outcomes;
  }

  /** Whether this is the trial's first outcome. */
  async storeOutcome(trial: number, outcome: string): Promise<boolean> {
    const path = this.outcomePath(trial);
    if (await createFile(path, outcome)) return true;
    const stored = await readIfPresent(path);
    if (stored !== '') return stored === outcome;
    await replaceFile(path, outcome, { sync: true });
    return true;
  }

  removeOutcome(trial: number): Promise<void> {
    return rm(this.outcomePath(trial), { force: true });
  }

  readLog(trial: number): Promise<string | null> {
    return readIfPresent(this.logPath(trial));
  }

  writeLog(trial: number, log: string): Promise<void> {
    const path = this.logPath(trial);
    return log === '' ? rm(path, { force: true }) : replaceFile(path, log, { sync: false });
  }

  async readStopRequest(): Promise<StopMode | null> {
    return (await this.readNote('stop.json', stopSchema))?.mode ?? null;
  }

  writeStopRequest(mode: StopMode | null): Promise<void> {
    const path = join(this.path, 'stop.json');
    return mode === null ? rm(path, { force: true }) : replaceFile(path, seal({ mode }), { sync: false });
  }

  async readFleet(): Promise<Fleet> {
    return (await this.readNote('fleet.json', fleetSchema)) ?? { workers: [], running: [] };
  }

  writeFleet(fleet: Fleet): Promise<void> {
    return replaceFile(join(this.path, 'fleet.json'), seal(fleet), { sync: false });
  }

  /** These files hold no results, so a damaged one counts as absent. */
  private async readNote<T>(name: string, schema: z.ZodType<T>): Promise<T | null> {
    const text = await readIfPresent(join(this.path, name));
    try {
      return text === null ? null : unseal(text, schema, join(this.path, name));
    } catch (error) {
      if (error instanceof DamageError) return null;
      throw error;
    }
  }

  private outcomePath(trial: number): string {
    return join(this.path, 'outcomes', `${trial}.json`);
  }

  private logPath(trial: number): string {
    return join(this.path, 'logs', `${trial}.log`);
  }
}
