// The stored form of an Optimizer. Version 2 added residuals and steering, and 3 the posterior. All are read as they are.
import { z } from 'zod';
import { parameterValueSchema } from '../options/parameters.js';
import { Search } from '../search.js';
import { Space } from '../space/space.js';
import { readNumbers } from '../trials/results.js';
import { parseSearchOptions } from '../validation/parse.js';
import type { SavedOptimizer } from './types.js';

const SAVED_FORMAT_NAME = 'gpso-optimizer';
const SAVED_FORMAT_VERSION = 3;
/** `fromCharCode` takes each byte as an argument, so it gets at most this many at a time. */
const BASE64_CHUNK_BYTES = 8192;

/** Encodes a vector as base64 of little-endian doubles, which is exact and half the size of JSON. */
function toBase64(vector: Float64Array): string {
  const bytes = new Uint8Array(vector.buffer, vector.byteOffset, vector.byteLength);
  let binary = '';
  for (let at = 0; at < bytes.length; at += BASE64_CHUNK_BYTES)
    binary += String.fromCharCode(...bytes.subarray(at, at + BASE64_CHUNK_BYTES));
  return btoa(binary);
}

function fromBase64(text: string): Float64Array | null {
  try {
    const binary = atob(text);
    const vector = new Float64Array(new Uint8Array(binary.length).map((_, at) => binary.charCodeAt(at)).buffer);
    return vector.length > 0 && vector.every(Number.isFinite) ? vector : null;
  } catch {
    return null;
  }
}

const paramsSchema = z.record(z.string(), parameterValueSchema);
const savedHeaderSchema = z.looseObject({ format: z.literal(SAVED_FORMAT_NAME), version: z.int().min(1) });
const savedContentSchema = z.object({
  trials: z.array(
    z.object({
      id: z.int(),
      params: paramsSchema,
      origin: z.enum(['proposed', 'observed']),
      status: z.enum(['pending', 'completed', 'failed']),
      value: z.number().nullable(),
      metrics: z.record(z.string(), z.number()),
      reason: z.string().optional(),
      discarded: z.boolean().optional(),
      outside: z.boolean().optional(),
      residuals: z
        .string()
        .transform(fromBase64)
        .pipe(z.instanceof(Float64Array, { error: 'not finite doubles in base64' }))
        .optional(),
    }),
  ),
  steering: z.object({ queue: z.array(paramsSchema), trialsAtUpdate: z.int() }).optional(),
});

export function searchToJSON(search: Search): SavedOptimizer {
  const { queue, trialsAtUpdate } = search;
  const trials = search.trials.map((trial) => {
    const residuals = search.residualsOf(trial.id);
    return residuals ? { ...trial, residuals: toBase64(residuals) } : trial;
  });
  const options = { ...search.options, budget: search.budget };
  const steering = { queue, trialsAtUpdate };
  return structuredClone({
    format: SAVED_FORMAT_NAME,
    version: SAVED_FORMAT_VERSION,
    options,
    trials,
    memory: search.memory(),
    steering,
  });
}

export function searchFromJSON(json: unknown): Search {
  const saved = savedHeaderSchema.safeParse(typeof json === 'string' ? JSON.parse(json) : json).data;
  if (!saved) throw new TypeError('this is not a saved Optimizer; pass what toJSON() returned');
  if (saved.version > SAVED_FORMAT_VERSION) {
    throw new RangeError(
      `this Optimizer was saved in format ${saved.version}, newer than ${SAVED_FORMAT_VERSION}; upgrade gpso`,
    );
  }
  const options = parseSearchOptions(saved.options);
  const parsed = savedContentSchema.safeParse(saved);
  if (!parsed.success) throw new TypeError(`the saved trials are damaged: ${z.prettifyError(parsed.error)}`);
  const { trials, steering } = parsed.data;
  const space = new Space(options);
  const count = trials.find(({ residuals, discarded }) => residuals && !discarded)?.residuals?.length;
  for (const { id, params, status, value, metrics, residuals, discarded } of trials.filter(({ outside }) => !outside)) {
    space.check(params);
    const read = status === 'completed' ? readNumbers(options, { ...metrics, value }) : {};
    if ('reason' in read) throw new TypeError(`saved trial ${id} is damaged: ${String(read.reason)}`);
    if (residuals && !discarded && residuals.length !== count)
      throw new TypeError(`saved trial ${id} is damaged: its residuals differ in number`);
  }
  for (const setting of steering?.queue ?? []) space.check(setting);
  return new Search(options, trials, saved.memory, steering);
}
