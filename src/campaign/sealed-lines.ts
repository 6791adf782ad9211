// Everything stored is one line of JSON that starts with a format version and ends with a checksum of the rest.
// To `sealWithChecksum` is to add those two, and to `decodeSealedLine` is to verify them and parse the content.
import { crc32 } from 'node:zlib';
import type { z } from 'zod';
import { DamageError, NewerFormatError } from './errors.js';

/** Each format has only added records and fields, so older lines are read as they are, and a journal may mix them. */
export const STORAGE_FORMAT = 3;

const checksumSuffix = (body: string) => `,"crc":"${crc32(body).toString(16).padStart(8, '0')}"}`;
const CHECKSUM_SUFFIX_LENGTH = checksumSuffix('').length;

export function sealWithChecksum(content: object): string {
  const body = JSON.stringify({ format: STORAGE_FORMAT, ...content }).slice(0, -1);
  return body + checksumSuffix(body);
}

/** Verifies and parses a stored line. `what` names it in errors, as in "Record 7 of the journal". */
export function decodeSealedLine<T>(line: string, schema: z.ZodType<T>, what: string): T {
  // The version comes first, because a later format may be checked in another way.
  const format = Number(/^\{"format":(\d+)[,}]/.exec(line)?.[1]);
  if (format > STORAGE_FORMAT) throw new NewerFormatError(what, format, STORAGE_FORMAT);
  if (!line.endsWith(checksumSuffix(line.slice(0, -CHECKSUM_SUFFIX_LENGTH)))) {
    throw new DamageError(`${what} is damaged: its checksum does not match.`);
  }
  const parsed = schema.safeParse(JSON.parse(line));
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new DamageError(`${what} is damaged: ${path.join('.')}: ${message}.`);
}

/** Like `decodeSealedLine`, for data that can be done without: returns null if the line is absent or damaged. */
export function decodeUnlessDamaged<T>(line: string | null, schema: z.ZodType<T>, what: string): T | null {
  try {
    return line === null ? null : decodeSealedLine(line, schema, what);
  } catch (error) {
    if (error instanceof DamageError) return null;
    throw error;
  }
}
