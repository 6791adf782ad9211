// What the strategy knows beyond the samples. Its size depends on the dimension and the pending trials alone.
import { z } from 'zod';
import { firstWeights } from '../models/hyperparameters.js';
import type { Features } from '../models/metric.js';

function memorySchema(features: Features, samples: number) {
  const first = firstWeights(features);
  const like = (numbers: number[]) => z.array(z.number()).length(numbers.length);
  const weights = z.object({ kernel: like(first.kernel), warp: like(first.warp), metric: like(first.metric) });
  const sample = z.int().min(0).lt(samples);
  const basin = z.object({
    /** Its best sample. */
    centre: sample,
    weights,
    /** The trust radius, in distances to the centre's near neighbours. */
    trust: z.number().positive(),
    /** How many steps in a row promised and brought next to nothing. */
    idle: z.int(),
    /** How many rounds of steps promised only fine gains. */
    fine: z.number(),
    /** Its steps that have not been reviewed, with the least gain that counts and whether that was expected. */
    steps: z.array(z.object({ sample, tolerance: z.number(), promising: z.boolean() })),
  });
  return z.object({
    version: z.literal(1),
    /** The global model's. */
    weights: weights.nullable(),
    /** The open basins, best first. */
    basins: z.array(basin),
    /** The centres of the basins retired most recently. */
    retired: z.array(sample),
    /** How many samples there were at the last sweep, and how many sweeps ago one found a new best. */
    sweptAt: z.int(),
    misses: z.int(),
  });
}

export type Memory = z.infer<ReturnType<typeof memorySchema>>;
export type Basin = Memory['basins'][number];

export function readMemory(saved: unknown, features: Features, samples: number): Memory {
  if (saved === undefined) return { version: 1, weights: null, basins: [], retired: [], sweptAt: 0, misses: 0 };
  const read = memorySchema(features, samples).safeParse(saved);
  if (read.success) return read.data;
  const [{ path, message }] = read.error.issues;
  throw new TypeError(`the adaptive strategy's saved state is damaged at "${path.join('.')}": ${message}`);
}
