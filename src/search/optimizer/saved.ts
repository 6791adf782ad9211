// The stored form of an Optimizer.
import { z } from 'zod';
import { parameterValue } from '../options/parameters.js';
import { parseSearchOptions } from '../options/parse.js';
import { Search } from '../search.js';
import { Space } from '../space/space.js';
import { readNumbers } from '../trials/results.js';
import type { SavedOptimizer } from './types.js';

const FORMAT = 'gpso-optimizer';
const VERSION = 1;

const header = z.looseObject({ format: z.literal(FORMAT), version: z.int().min(1) });
const trialRecords = z.array(
  z.object({
    id: z.int(),
    params: z.record(z.string(), parameterValue),
    origin: z.enum(['proposed', 'observed']),
    status: z.enum(['pending', 'completed', 'failed']),
    value: z.number().nullable(),
    metrics: z.record(z.string(), z.number()),
    reason: z.string().optional(),
  }),
);

export function saveSearch(search: Search): SavedOptimizer {
  const options = { ...search.options, budget: search.budget };
  return structuredClone({ format: FORMAT, version: VERSION, options, trials: search.trials, memory: search.memory() });
}

export function restoreSearch(json: unknown): Search {
  const saved = header.safeParse(typeof json === 'string' ? JSON.parse(json) : json).data;
  if (!saved) throw new TypeError('this is not a saved Optimizer; pass what toJSON() returned');
  if (saved.version > VERSION) {
    throw new RangeError(`this Optimizer was saved in format ${saved.version}, newer than ${VERSION}; upgrade gpso`);
  }
  const options = parseSearchOptions(saved.options);
  const trials = trialRecords.safeParse(saved.trials);
  if (!trials.success) throw new TypeError(`the saved trials are damaged: ${z.prettifyError(trials.error)}`);
  const space = new Space(options);
  for (const { id, params, status, value, metrics } of trials.data) {
    space.check(params);
    const read = status === 'completed' ? readNumbers(options, { ...metrics, value }) : {};
    if ('reason' in read) throw new TypeError(`saved trial ${id} is damaged: ${String(read.reason)}`);
  }
  return new Search(options, trials.data, saved.memory);
}
