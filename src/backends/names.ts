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
