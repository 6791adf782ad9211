// The saved state of the fit strategy. Its models are not saved, since they can be rebuilt from the samples.
import { z } from 'zod';
import { POSTERIOR_KNOWLEDGE } from '../../strategy.js';
import type { SearchView } from '../../view.js';
import { samplePositionSchema, sharedMemorySchema } from '../model-based/memory.js';

export function fitMemorySchema(view: SearchView) {
  const sample = samplePositionSchema(view);
  const step = z.object({
    sample,
    /** A descent step's starting sample, its length, and the share of the loss that it was predicted to remove. */
    descent: z.object({ from: sample, length: z.number(), promised: z.number() }).optional(),
  });
  const basin = z.object({
    /** The basin's sample of least loss. */
    best: sample,
    /** The centre of the basin's model: its best sample that has residuals or, under noise, the best predicted. */
    centre: sample,
    /** The trust radius. */
    radius: z.number().positive(),
    /** How many axes have had their initial coordinate step. */
    probed: z.int(),
    /** How many descent steps in a row gained far less than the model predicted. */
    misses: z.int(),
    /** A count of the basin's failed samples, which decays with each completed one. */
    failures: z.number(),
    /** How many of the basin's samples have ended since its loss last fell by a significant amount. */
    idle: z.int(),
    /** Whether the basin has no step to offer until one of its pending samples ends. */
    waiting: z.boolean(),
    /** The basin's steps whose results it has not processed yet. */
    steps: z.array(step),
    /** Whether the basin started from a scan's sample. It is then no independent confirmation of the lead. */
    fromScan: z.boolean().default(false),
    /** The axis that such a basin keeps fixed until the others have adjusted, lest it slide back onto the plateau. */
    heldAxis: z.int().optional(),
  });
  const scan = z.object({
    /** The lead basin's centre when the scan began. */
    optimum: sample,
    axis: z.int(),
    /** The point whose coordinate on `axis` the scan varies. */
    origin: z.array(z.number()),
    /** Whether the model's slopes showed the parameter to be flat. */
    flat: z.boolean(),
    samples: z.array(sample),
    /** Those of its samples at which a rival basin has started. */
    restarts: z.array(sample),
  });
  const fit = z.object({
    basins: z.array(basin),
    retired: z.array(sample),
    /** The samples from global steps at which a rival basin may yet start. */
    candidates: z.array(sample),
    /** How many global samples have been proposed since the last rival started. */
    explored: z.int(),
    /** The evidence that the lead basin is the best: 1 for each rival that ended worse, 2 if at the same optimum. */
    confirmations: z.int(),
    /** The scans through the lead basin's optimum. */
    scans: z.array(scan).default([]),
  });
  const posteriorRound = z.object({
    /** The lead basin's centre when its descent last ended, and the samples that the rounds have proposed. */
    centre: sample,
    runs: z.array(sample),
    /** The round's points that have yet to be proposed, in order. */
    points: z.array(z.array(z.number().min(0).max(1)).length(view.domain.axes.length)),
    /** How well the latest emulator knew the posterior, and whether it found the outputs rough or noisy. */
    knowledge: z.enum(POSTERIOR_KNOWLEDGE),
    isRough: z.boolean(),
    /** How many of those samples, and how many rival basins, had ended by then. */
    judged: z.int().min(0),
    restarts: z.int().min(0),
  });
  const blank = { basins: [], retired: [], candidates: [], explored: 0, confirmations: 0 };
  return sharedMemorySchema(view).extend({ fit: fit.prefault(blank), posteriorRound: posteriorRound.optional() });
}

export type FitStrategyMemory = z.infer<ReturnType<typeof fitMemorySchema>>;
export type FitMemory = FitStrategyMemory['fit'];
export type PosteriorRound = NonNullable<FitStrategyMemory['posteriorRound']>;
export type FitBasin = FitMemory['basins'][number];
export type FitScan = FitMemory['scans'][number];
export type FitStep = FitBasin['steps'][number];

export function addRestartCandidate(memory: FitMemory, sample: number): void {
  memory.candidates.push(sample);
  memory.explored++;
}
