// The journal's records. They are a stored format: fields may be added, but none may change its meaning.
import { z } from 'zod';
import { seal, unseal } from './sealed-lines.js';

const id = z.int().positive();
const time = z.number();
export const paramsSchema = z.record(z.string(), z.union([z.number(), z.string(), z.boolean()]));

const resultSchema = z.discriminatedUnion('status', [
  z.object({ status: z.literal('completed'), numbers: z.record(z.string(), z.number()) }),
  z.object({ status: z.literal('failed'), reason: z.string() }),
]);
const executionSchema = z.object({ attempts: z.int(), worker: z.string(), startedAt: time, endedAt: time });

/** What a worker stores when a trial ends. It repeats the parameters so that it cannot be taken for another's. */
const outcomeSchema = z.object({ id, params: paramsSchema, result: resultSchema, execution: executionSchema });

const stopRulesSchema = z.object({
  target: z.number().optional(),
  after: z.number().optional(),
  patience: z.number().optional(),
});

/** How the campaign was last launched, so that `resume` can do the same. */
const launchSchema = z.object({
  host: z.string(),
  file: z.string().optional(),
  workers: z.int(),
  parallel: z.int().optional(),
});

const endingSchema = z.object({
  state: z.enum(['completed', 'stopped', 'failed']),
  reason: z.string(),
});

const recordSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('created'), name: z.string(), search: z.unknown() }),
  z.object({ type: z.literal('started'), launch: launchSchema, stop: stopRulesSchema }),
  z.object({ type: z.literal('budget'), budget: id, fileBudget: id }),
  z.object({ type: z.literal('proposed'), id, params: paramsSchema }),
  z.object({ type: z.literal('ended'), id, result: resultSchema, execution: executionSchema }),
  z.object({ type: z.literal('imported'), results: z.array(z.object({ params: paramsSchema, result: resultSchema })) }),
  z.object({ type: z.literal('closed'), ending: endingSchema }),
]);

const entrySchema = z.object({ position: z.int(), at: time, record: recordSchema });

export type TrialResult = z.infer<typeof resultSchema>;
export type Execution = z.infer<typeof executionSchema>;
export type Outcome = z.infer<typeof outcomeSchema>;
export type StopRules = z.infer<typeof stopRulesSchema>;
export type Launch = z.infer<typeof launchSchema>;
export type CampaignEnding = z.infer<typeof endingSchema>;
export type JournalRecord = z.infer<typeof recordSchema>;

/** A record with its place in the journal, from 0, and the time it was written, in milliseconds since 1970. */
export type Entry = z.infer<typeof entrySchema>;

export const encodeEntry = (entry: Entry): string => seal(entry);
export const decodeEntry = (line: string, position: number): Entry =>
  unseal(line, entrySchema, `Record ${position + 1} of the journal`);

export const encodeOutcome = (outcome: Outcome): string => seal(outcome);
export const decodeOutcome = (line: string, trial: number): Outcome =>
  unseal(line, outcomeSchema, `The stored outcome of trial ${trial}`);
