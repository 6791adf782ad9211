// What the strategy knows beyond the samples. Its size depends on the dimension and the pending trials alone.
import { z } from 'zod';
import { firstWeights } from '../models/hyperparameters.js';
import type { Features } from '../models/metric.js';

function memorySchema(features: Features, samples: number) {
  const first = firstWeights(features);
  const like = (numbers: number[]) => z.array(z.number()).length(numbers.length);
  const weights = z.object({ kernel: like(first.kernel), warp: like(first.warp), metric: like(first.metric) });
  const sample = z.int().min(0).lt(samples);
  const axis = z.int().min(0).lt(features.axes.length);
  const basin = z.object({
    /** Its best sample. */
    centre: sample,
    weights,
    /** The choice that it may not change. */
    heldAxis: axis.optional(),
    /** The trust radius, as a multiple of the distance from the centre to its (d + 2)th nearest sample. */
    trust: z.number().positive(),
    /** Steps in a row whose expected and actual gains were both negligible. */
    idle: z.int(),
    /** Rounds of steps whose expected gain was small. */
    fine: z.number(),
    /** Steps whose results have yet to update the trust radius: the least gain that counts, and whether it was expected. */
    steps: z.array(z.object({ sample, tolerance: z.number(), promising: z.boolean() })),
  });
  return z.object({
    version: z.literal(1),
    /** The global model's hyperparameters. */
    weights: weights.nullable(),
    /** The open basins, best first. */
    basins: z.array(basin),
    /** The centres of the rivals most recently given up, so that none is started again. */
    retired: z.array(sample),
    /** The levels of choices that have had a rival of their own. */
    triedLevels: z.array(z.object({ axis, level: z.int() })).default([]),
    /** How many samples there were at the last sweep, and how many sweeps ago one found a new best. */
    sweptAt: z.int(),
    misses: z.int(),
  });
}

export type Memory = z.infer<ReturnType<typeof memorySchema>>;
export type Basin = Memory['basins'][number];

export function readMemory(saved: unknown, features: Features, samples: number): Memory {
  const empty = { version: 1, weights: null, basins: [], retired: [], sweptAt: 0, misses: 0 };
  const read = memorySchema(features, samples).safeParse(saved === undefined ? empty : saved);
  if (read.success) return read.data;
  const [{ path, message }] = read.error.issues;
  throw new TypeError(`the adaptive strategy's saved state is damaged at "${path.join('.')}": ${message}`);
}
