import { mkdir, rm, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { InputError } from '../../campaign/errors.js';
import { jsonSchemaText } from '../../campaign/file/schema.js';
import { SCHEMA_FILE, starterFiles, type StarterKind } from '../starter-files.js';
import { print } from '../text.js';

export async function init(folder: string, flags: StarterKind): Promise<void> {
  const paths = (await initCampaign(folder, flags)).map((path) => relative('.', path));
  print(`Wrote ${new Intl.ListFormat('en-GB').format(paths)}.\nNext: gpso run ${paths[0]}`);
}

/** Writes a small working campaign and returns the paths written. If it cannot write it whole, it leaves no file. */
export async function initCampaign(folder: string, kind: StarterKind = {}): Promise<string[]> {
  const written: string[] = [];
  try {
    await mkdir(folder, { recursive: true });
    for (const [name, text] of Object.entries(starterFiles(kind))) {
      const path = join(folder, name);
      if (await create(path, text)) written.push(path);
      else throw new InputError(`${path} exists already, so nothing was written. Try a new folder: gpso init NAME`);
    }
    // A copy beside the campaign works offline, and wherever the package is installed or moved.
    const schema = join(folder, SCHEMA_FILE);
    return (await create(schema, jsonSchemaText())) ? [...written, schema] : written;
  } catch (error) {
    await Promise.all(written.map((path) => rm(path)));
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    const cause = code === 'EEXIST' || code === 'ENOTDIR' ? 'it is not a folder' : message;
    throw new InputError(`Cannot write a campaign to ${folder}: ${cause}.`);
  }
}

/** False when the name is taken, even by a broken link. */
async function create(path: string, text: string): Promise<boolean> {
  try {
    await writeFile(path, text, { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw error;
  }
}
