/**
 * A campaign's name as part of a Redis key or a file name. Letters, digits, `_` and `-` stay; every other byte
 * becomes %XX, so that no name can act as a path, a glob pattern or a hash tag.
 */
export const encodeName = (name: string): string =>
  encodeURIComponent(name).replace(/[.!~*'()]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);

/** Null for text that `encodeName` cannot have made. */
export function decodeName(encoded: string): string | null {
  try {
    const name = decodeURIComponent(encoded);
    return encodeName(name) === encoded ? name : null;
  } catch {
    return null;
  }
}
