// How campaign names and parameters are written in keys, file names and stored claims.
import type { Params } from '../search/types.js';

/**
 * A campaign's name as part of a Redis key or a file name. ASCII punctuation but `_` and `-`
 * becomes %XX, so that no name can act as a path, a glob pattern or a hash tag.
 */
export const encodeName = (name: string): string =>
  name.replace(/[^\w\u00a0-\uffff-]/g, (mark) => Buffer.from(mark).toString('hex').toUpperCase().replace(/../g, '%$&'));

/** Null for text that `encodeName` cannot have made. */
export function decodeName(encoded: string): string | null {
  try {
    const name = decodeURIComponent(encoded);
    return encodeName(name) === encoded ? name : null;
  } catch {
    return null;
  }
}

/** One line that is the same for equal parameters, in whatever order their names come. */
export const paramsText = (params: Params): string =>
  JSON.stringify(Object.entries(params).sort(([a], [b]) => (a < b ? -1 : 1)));
