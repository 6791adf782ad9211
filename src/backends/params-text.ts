import type { Params } from '../search/types.js';

/** One line that is the same for equal parameters, in whatever order their names come. */
export const paramsText = (params: Params): string =>
  JSON.stringify(Object.entries(params).sort(([a], [b]) => (a < b ? -1 : 1)));
