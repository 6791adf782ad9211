import { stat } from 'node:fs/promises';
import { basename, dirname, join, parse, resolve } from 'node:path';
import type { SearchOptions } from '../../search/options/fields.js';
import type { Objective } from '../objective.js';
import { readDocument, type KeyPath } from './document.js';
import { explain } from './explain.js';
import { campaignSchema, nameSchema, type StopRules } from './schema.js';
import { Source } from './syntax.js';
import { fileError, readText } from './text.js';

export type { StopRules };

export interface CampaignFile {
  /** Absolute. */
  path: string;
  folder: string;
  name: string;
  search: SearchOptions;
  objective: Objective;
  stop: StopRules;
}

const MAX_MEGABYTES = 2;
export const USUAL_NAMES = ['campaign.yaml', 'campaign.yml', 'campaign.json'];

/** Reads a YAML or JSON campaign, or the one in a folder. Files that it names are not looked at. */
export async function loadCampaignFile(given: string): Promise<CampaignFile> {
  const shown = await locate(given);
  const text = await readText(shown, { maxMegabytes: MAX_MEGABYTES, encodingAdvice: 'Save the file as UTF-8.' });
  const document = readDocument(new Source(shown, text), isText);
  if (document.data === null) throw fileError(shown, undefined, 'the file is empty. "gpso init" writes an example.');

  const parsed = campaignSchema.safeParse(document.data);
  if (!parsed.success) {
    const { path, message } = explain(parsed.error.issues, document.data);
    throw document.error(path, message);
  }
  delete parsed.data.$schema;
  const { name = defaultName(shown), objective, stop, ...search } = parsed.data;
  const path = resolve(shown);
  return { path, folder: dirname(path), name, search, objective, stop };
}

async function locate(given: string): Promise<string> {
  const statOf = (path: string) => stat(path).catch(() => undefined);
  if (!(await statOf(given))?.isDirectory()) return given;
  for (const name of USUAL_NAMES) if (await statOf(join(given, name))) return join(given, name);
  throw fileError(given, undefined, 'this folder has no campaign.yaml. Name the file, or write one with "gpso init".');
}

function isText([first, second, ...rest]: KeyPath): boolean {
  return first === 'name' || (first === 'objective' && (second === 'command' || second === 'env') && rest.length === 1);
}

function defaultName(path: string): string {
  const { dir, name: stem } = parse(resolve(path));
  const name = nameSchema.safeParse(stem.toLowerCase() === 'campaign' ? basename(dir) || stem : stem);
  if (name.success) return name.data;
  throw fileError(path, undefined, 'add a "name" of 1 to 64 printable characters, as the path does not give one.');
}
