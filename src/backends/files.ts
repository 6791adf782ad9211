// Durable file operations. A file that matters appears whole or not at all.
import { randomUUID } from 'node:crypto';
import { link, mkdir, open, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { StoreError, StoreUnavailable } from './contract.js';

export const errorCode = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

type Content = string | Buffer | Iterable<string>;

const FULL = ['ENOSPC', 'EDQUOT', 'EFBIG'];
const PASSING = ['EIO', 'EMFILE', 'ENFILE', 'ESTALE', 'EBUSY'];

/** Turns the file system's errors into the contract's. */
export async function guard<T>(folder: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    const code = errorCode(error);
    if (code === undefined) throw error;
    if (FULL.includes(code)) throw new StoreUnavailable(`The disk that holds ${folder} is full; free some space`);
    if (PASSING.includes(code)) throw new StoreUnavailable(`Cannot use ${folder} just now (${code})`);
    throw new StoreError(`Cannot use ${folder}: ${(error as Error).message}. Choose another folder with --dir.`);
  }
}

export async function unlessAbsent<T, U>(work: Promise<T>, otherwise: U): Promise<T | U> {
  try {
    return await work;
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return otherwise;
    throw error;
  }
}

export const readIfPresent = (path: string): Promise<string | null> => unlessAbsent(readFile(path, 'utf8'), null);
export const listIfPresent = (folder: string): Promise<string[]> => unlessAbsent(readdir(folder), []);

/** Makes the folder's list of names durable. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await open(folder, 'r');
  await handle.sync().finally(() => handle.close());
}

export async function makeFolder(folder: string): Promise<void> {
  const first = await mkdir(folder, { recursive: true });
  if (first === undefined) return;
  for (let made = folder; made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}

async function viaDraft<T>(path: string, data: Content, sync: boolean, publish: (draft: string) => Promise<T>) {
  const draft = join(dirname(path), `${randomUUID()}.draft`);
  try {
    const handle = await open(draft, 'wx');
    try {
      await writeFile(handle, data);
      if (sync) await handle.datasync();
    } finally {
      await handle.close();
    }
    const published = await publish(draft);
    if (sync) await syncFolder(dirname(path));
    return published;
  } finally {
    await rm(draft, { force: true });
  }
}

export interface Replacing {
  /** Whether it must outlast a power cut. */
  sync: boolean;
  /** Runs last before the file is replaced, and may throw to prevent that. */
  check?: () => Promise<void>;
}

export function replaceFile(path: string, data: Content, { sync, check }: Replacing): Promise<void> {
  return viaDraft(path, data, sync, async (draft) => {
    await check?.();
    await rename(draft, path);
  });
}

/** Durably creates a file. False if one of that name exists, which is then left as it is. */
export function createFile(path: string, data: string): Promise<boolean> {
  return viaDraft(path, data, true, async (draft) => {
    try {
      await link(draft, path).catch((error: unknown) => {
        if (errorCode(error) === 'EEXIST') throw error;
        return claimThenRename(draft, path);
      });
      return true;
    } catch (error) {
      if (errorCode(error) === 'EEXIST') return false;
      throw error;
    }
  });
}

/** For file systems without hard links. The file is empty for a moment, which readers take as absent. */
async function claimThenRename(draft: string, path: string): Promise<void> {
  await (await open(path, 'wx')).close();
  await rename(draft, path);
}
