// The lock is the file `lock.N` with the highest N. Taking over means creating the next one, which only one process
// can do; an owner that finds a higher number, or other content in its own file, knows that it has been replaced.
import { randomUUID } from 'node:crypto';
import { rm, stat, utimes } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { DamageError, seal, unseal } from '../../campaign/sealed.js';
import { LeaseLost } from '../contract.js';
import { createFile, errorCode, listIfPresent, readIfPresent, unlessAbsent } from '../files.js';

const holderSchema = z.object({ owner: z.string(), host: z.string(), pid: z.int(), milliseconds: z.number() });

export interface Holder {
  owner: string;
  renewedAt: number;
}

const lockPath = (folder: string, generation: number) => join(folder, `lock.${generation}`);

async function generations(folder: string): Promise<number[]> {
  return (await listIfPresent(folder)).flatMap((name) => (/^lock\.\d+$/.test(name) ? [Number(name.slice(5))] : []));
}

const latestGeneration = async (folder: string) => Math.max(0, ...(await generations(folder)));

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Null if the owner is dead, has let go, or has been silent for longer than its lease. */
async function holderOf(path: string): Promise<Holder | null> {
  const [text, status] = await Promise.all([readIfPresent(path), unlessAbsent(stat(path), null)]);
  if (!text || !status) return null;
  try {
    const { owner, host, pid, milliseconds } = unseal(text, holderSchema, 'The lock');
    const gone = (host === hostname() && !isAlive(pid)) || Date.now() - status.mtimeMs > milliseconds;
    return gone ? null : { owner, renewedAt: status.mtimeMs };
  } catch (error) {
    if (error instanceof DamageError) return null;
    throw error;
  }
}

export const readHolder = async (folder: string): Promise<Holder | null> =>
  holderOf(lockPath(folder, await latestGeneration(folder)));

export class Lock {
  private readonly path: string;

  private constructor(
    private readonly folder: string,
    private readonly generation: number,
    private readonly text: string,
  ) {
    this.path = lockPath(folder, generation);
  }

  static async acquire(folder: string, owner: string, milliseconds: number): Promise<Lock | null> {
    const latest = await latestGeneration(folder);
    if (await holderOf(lockPath(folder, latest))) return null;
    const text = seal({ owner, host: hostname(), pid: process.pid, milliseconds, token: randomUUID() });
    const lock = new Lock(folder, latest + 1, text);
    if (!(await createFile(lock.path, text)) || !(await lock.isHeld())) return null;
    for (const old of await generations(folder)) if (old <= latest) await rm(lockPath(folder, old), { force: true });
    return lock;
  }

  async check(): Promise<void> {
    if (!(await this.isHeld())) throw new LeaseLost('another coordinator took over');
  }

  renew(): Promise<void> {
    return this.stamp(new Date());
  }

  /** The file stays, so that its number is never used again. */
  release(): Promise<void> {
    return this.stamp(new Date(0));
  }

  private async stamp(time: Date): Promise<void> {
    await this.check();
    await unlessAbsent(utimes(this.path, time, time), null);
  }

  private async isHeld(): Promise<boolean> {
    const [latest, text] = await Promise.all([latestGeneration(this.folder), readIfPresent(this.path)]);
    return latest === this.generation && text === this.text;
  }
}
