// Limits on input. This file imports nothing, so that a simulation's process can use it without loading zod.
export const MAX_PARAMETERS = 200;
export const MAX_CHOICES = 1_000;
export const MAX_BUDGET = 1_000_000;
export const MAX_OBJECTIVES = 3;
export const MAX_CONSTRAINTS = 500;
export const MAX_CONSTRAINT_LENGTH = 10_000;
export const MAX_REPEATS = 1_000;
export const MAX_NAME_LENGTH = 200;
/** The most named numbers that one result may hold. */
export const MAX_NUMBERS_PER_RESULT = 1000;
export const MAX_RESIDUALS = 200_000;
export const MAX_RESIDUAL_SERIES = 1000;
/** The most draws from a posterior that one call may ask for. */
export const MAX_DRAWS = 100_000;
