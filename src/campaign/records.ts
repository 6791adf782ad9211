// The journal's records. They are a stored format: fields may be added, but none may change its meaning.
import { z } from 'zod';
import { sealWithChecksum, decodeSealedLine } from './sealed-lines.js';

const idSchema = z.int().positive();
const timeSchema = z.number();
const flagSchema = z.boolean().optional();
export const paramsSchema = z.record(z.string(), z.union([z.number(), z.string(), z.boolean()]));

/** A reference to a residual vector, which is stored outside the journal under its digest. */
const residualsReferenceSchema = z.object({ count: idSchema, digest: z.string().regex(/^[\da-f]+$/) });

export const resultSchema = z.discriminatedUnion('status', [
  z.object({
    status: z.literal('completed'),
    numbers: z.record(z.string(), z.number()),
    residuals: residualsReferenceSchema.optional(),
  }),
  z.object({ status: z.literal('failed'), reason: z.string() }),
]);
export const knownResultsSchema = z.array(z.object({ params: paramsSchema, result: resultSchema }));

export const executionSchema = z.object({
  attempts: z.int(),
  worker: z.string(),
  startedAt: timeSchema,
  endedAt: timeSchema,
  /** The fingerprint of the simulation that ran. Outcomes from `tell`, and those stored in format 1, have none. */
  objective: z.string().optional(),
});

/**
 * What a worker stores when a trial ends. It repeats the job's parameters and count of reruns, so that it cannot be
 * taken for the outcome of another trial, or of a later run of this one.
 */
const outcomeSchema = z.object({
  id: idSchema,
  params: paramsSchema,
  reruns: idSchema.optional(),
  result: resultSchema,
  execution: executionSchema,
});

export const stopRulesSchema = z.object({
  target: z.number().optional(),
  after: z.number().optional(),
  patience: z.number().optional(),
  converged: z.boolean().optional(),
});

/** How the campaign was last launched, so that `resume` can do the same. */
const launchSchema = z.object({
  host: z.string(),
  file: z.string().optional(),
  workers: z.int(),
  parallel: z.int().optional(),
  /** True if the user runs the trials by hand, so that they are handed out only by `ask`. */
  manual: z.boolean().optional(),
  /** True if the workers were Slurm jobs. Their flags stay in a local file, as nothing in the journal may be run. */
  slurm: flagSchema,
});

const endingSchema = z.object({
  state: z.enum(['completed', 'stopped', 'failed']),
  reason: z.string(),
});

export const recordSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('created'), name: z.string(), search: z.unknown() }),
  z.object({ type: z.literal('started'), launch: launchSchema, stop: stopRulesSchema }),
  z.object({ type: z.literal('budget'), budget: idSchema, fileBudget: idSchema }),
  z.object({ type: z.literal('proposed'), id: idSchema, params: paramsSchema, added: flagSchema, manual: flagSchema }),
  z.object({ type: z.literal('ended'), id: idSchema, result: resultSchema, execution: executionSchema }),
  z.object({ type: z.literal('imported'), results: knownResultsSchema }),
  z.object({ type: z.literal('closed'), ending: endingSchema }),
  // Lists every trial whose value did not repeat when it was run again. Each such record replaces the last.
  z.object({ type: z.literal('unrepeatable'), ids: z.array(idSchema) }),

  z.object({ type: z.literal('added'), settings: z.array(paramsSchema) }),
  // With `queue`, the settings from `gpso add` that are still waiting to become trials are discarded too.
  z.object({ type: z.literal('discarded'), ids: z.array(idSchema), queue: flagSchema, reason: z.string().optional() }),
  z.object({ type: z.literal('undiscarded'), ids: z.array(idSchema) }),
  z.object({ type: z.literal('retried'), ids: z.array(idSchema) }),
  // A trial that was waiting to run again is offered to workers.
  z.object({ type: z.literal('dispatched'), id: idSchema }),
  z.object({
    type: z.literal('updated'),
    search: z.unknown(),
    /** True if only the budget, the stop rules or `posterior` changed, so that the strategy keeps its state. */
    sameSearch: flagSchema,
    stop: stopRulesSchema,
    budget: idSchema,
    /** For each parameter that the update adds, the value that earlier trials are taken to have had. */
    earlier: paramsSchema,
    /** The settings to run, and the known results, that the update added to the file's `start` list. */
    settings: z.array(paramsSchema),
    results: knownResultsSchema,
    changes: z.array(z.string()),
  }),
]);

const entrySchema = z.object({
  position: z.int(),
  at: timeSchema,
  record: recordSchema,
  request: z.string().optional(),
});

export type TrialResult = z.infer<typeof resultSchema>;
export type ResidualsReference = z.infer<typeof residualsReferenceSchema>;
export type TrialExecution = z.infer<typeof executionSchema>;
export type Outcome = z.infer<typeof outcomeSchema>;
/** When a campaign ends before its budget is spent. `after` is in milliseconds. */
export type StopRules = z.infer<typeof stopRulesSchema>;
export type Launch = z.infer<typeof launchSchema>;
export type CampaignEnding = z.infer<typeof endingSchema>;
export type JournalRecord = z.infer<typeof recordSchema>;
export type RecordOf<Type extends JournalRecord['type']> = Extract<JournalRecord, { type: Type }>;

/**
 * A record with its place in the journal, from 0, the time it was written, in milliseconds since 1970, and the id of
 * the steering request that led to it, if any.
 */
export type JournalEntry = z.infer<typeof entrySchema>;

export const residualsRefOf = (result: TrialResult): ResidualsReference | undefined =>
  result.status === 'completed' ? result.residuals : undefined;

export const encodeEntry = (entry: JournalEntry): string => sealWithChecksum(entry);
export const decodeEntry = (line: string, position: number): JournalEntry =>
  decodeSealedLine(line, entrySchema, `Record ${position + 1} of the journal`);

export const encodeOutcome = (outcome: Outcome): string => sealWithChecksum(outcome);
export const decodeOutcome = (line: string, trial: number): Outcome =>
  decodeSealedLine(line, outcomeSchema, `The stored outcome of trial ${trial}`);
