// The options of a search. Parsed options are plain JSON that parses again to itself, since journals store them.
import { z } from 'zod';
import { MAX_BUDGET, MAX_CONSTRAINT_LENGTH, MAX_CONSTRAINTS, MAX_OBJECTIVES, MAX_REPEATS } from '../limits.js';
import { isMapping } from '../spelling.js';
import { namedEntriesSchema, parametersSchema, parameterValueSchema } from './parameters.js';
import { residualOptionsSchema } from './residuals.js';
import { forms, strictKeys } from './schema-helpers.js';
import { strategy } from './strategies.js';

const directionSchema = z
  .enum(['minimize', 'maximize', 'minimise', 'maximise'], { error: 'must be minimize or maximize' })
  .transform((word) => (word.startsWith('min') ? ('minimize' as const) : ('maximize' as const)));
const singleGoalSchema = z
  .enum(['minimize', 'maximize', 'minimise', 'maximise', 'fit'], { error: 'must be minimize, maximize or fit' })
  .transform((word) => (word === 'fit' ? word : directionSchema.parse(word)));
const objectivesSchema = namedEntriesSchema(directionSchema, 'objective', 1, MAX_OBJECTIVES);

const paramsSchema = z.record(z.string(), parameterValueSchema, { error: 'must give a value for each parameter' });
const knownResultSchema = strictKeys({
  params: paramsSchema,
  value: z.number().optional().describe('The known score.'),
  metrics: z.record(z.string(), z.number()).optional().describe('Named objectives and constrained metrics.'),
});

function wholeNumberSchema(least: number, most: number) {
  return z
    .int({ error: `must be a whole number from ${least} to ${most}` })
    .min(least)
    .max(most);
}

export const searchOptionSchemas = {
  parameters: parametersSchema.describe('What to vary: a range, a list of choices or a fixed value for each name.'),
  goal: forms([singleGoalSchema, objectivesSchema], (input) =>
    isMapping(input) ? objectivesSchema : singleGoalSchema,
  ).describe('minimize, maximize or fit; or up to three named objectives with a direction each.'),
  budget: wholeNumberSchema(1, MAX_BUDGET).describe('How many trials to run. Failed ones count; imported ones do not.'),
  seed: z.int({ error: 'must be a whole number' }).default(1).describe('The same seed gives the same search.'),
  strategy: strategy.prefault('adaptive').describe('adaptive, classic or random; or an object with name and options.'),
  constraints: z
    .array(z.string({ error: 'must be text, such as "a + b <= 1"' }).max(MAX_CONSTRAINT_LENGTH), {
      error: 'must be a list, such as ["a + b <= 1"]',
    })
    .max(MAX_CONSTRAINTS, `at most ${MAX_CONSTRAINTS} constraints are allowed`)
    .default([])
    .describe('Linear in the parameters (a + 2*b <= 3, a + b == 1), or a limit on one metric (stress <= 250).'),
  noise: z
    .union([z.literal('auto'), z.boolean(), z.number().min(0)], { error: 'must be auto, true, false or a deviation' })
    .default('auto')
    .describe("Whether results vary between runs: auto, true, false, or one result's standard deviation."),
  residuals: residualOptionsSchema.optional().describe('For a fit: how the residuals are weighed.'),
  posterior: z
    .boolean({ error: 'must be true or false' })
    .optional()
    .describe('For a fit: go on after the optimum until the whole posterior is known.'),
  repeats: wholeNumberSchema(1, MAX_REPEATS).default(1).describe('Trials per setting, each charged to the budget.'),
  start: z
    .array(
      forms([knownResultSchema, paramsSchema], (input) =>
        isMapping(input) && isMapping(input.params) ? knownResultSchema : paramsSchema,
      ),
    )
    .default([])
    .describe('Settings to run first, or results known beforehand, written as { params, value }.'),
};

export const searchFieldsSchema = strictKeys(searchOptionSchemas, 'must be an object with parameters, goal and budget');
export type SearchOptions = z.output<typeof searchFieldsSchema>;
