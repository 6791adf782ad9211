import type { Params } from '../../search/types.js';

/** A result from before the campaign, in the form that the optimiser observes. */
export type KnownResult = { params: Params } & (
  { status: 'completed'; numbers: Record<string, number> } | { status: 'failed'; reason: string }
);
