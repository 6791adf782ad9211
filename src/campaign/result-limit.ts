/** The most named numbers that one result may hold. It stands apart from the schema so that a runner loads no zod. */
export const MAX_NUMBERS = 1000;
