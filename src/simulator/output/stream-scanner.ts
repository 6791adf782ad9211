import type { Reading } from '../../campaign/objective.js';
import { decode, wideEncodingOf, withoutColours, type WideEncoding } from './text.js';

const MEBIBYTE = 2 ** 20;
/** The longest result line, or match of a regular expression. */
export const LINE_BYTES = MEBIBYTE;
/** The largest document that a JSON path is looked up in. */
export const DOCUMENT_BYTES = 16 * MEBIBYTE;
/** How much of its end is kept of a stream that holds a table. */
export const TABLE_BYTES = 64 * MEBIBYTE;
const NEWLINE = 0x0a;

/** Reads a stream of any length in bounded memory, keeping its last lines and the last match of each regular expression. */
export class StreamScanner {
  /** Whether the start has been dropped. */
  truncated = false;
  readonly #matches = new Map<string, { capture: string; line: string } | undefined>();
  #chunks: Buffer[] = [];
  #size = 0;
  #wide: WideEncoding = null;
  #text = '';

  constructor(
    readings: readonly Reading[],
    readonly capacity = readings.some(({ json }) => json !== undefined) ? DOCUMENT_BYTES : LINE_BYTES,
  ) {
    for (const { regex } of readings) if (regex !== undefined) this.#matches.set(regex, undefined);
  }

  push(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    if (this.#size < 2 * this.capacity + 2 * MEBIBYTE) return;
    const bytes = this.#join();
    if (this.#matches.size > 0) this.#search(this.#wholeLines(bytes, false));
    // Cut at an even offset, so as not to split a UTF-16 code unit.
    const kept = bytes.subarray((bytes.length - this.capacity - 4) & ~1);
    [this.#chunks, this.#size, this.truncated] = [[kept], kept.length, true];
  }

  end(): void {
    this.#text = this.#wholeLines(this.#join(), true);
    this.#search(this.#text);
  }

  /** After `end`, the last lines. */
  get text(): string {
    return this.#text;
  }

  /** After `end`, the first group that took part in the last match, or the whole match. */
  lastMatch(regex: string): string | undefined {
    return this.#matches.get(regex)?.capture;
  }

  /** After `end`, the line in which the last match starts. */
  lastMatchedLine(regex: string): string | undefined {
    return this.#matches.get(regex)?.line;
  }

  #join(): Buffer {
    const bytes = Buffer.concat(this.#chunks);
    if (!this.truncated) this.#wide = wideEncodingOf(bytes);
    return bytes;
  }

  /** Decodes the bytes without a partial first or last line, in which 123.4 could be misread as 23.4 or 12. */
  #wholeLines(bytes: Buffer, ended: boolean): string {
    // Cutting at line ends first keeps a split character from making UTF-8 look like Latin-1.
    const first = this.truncated && !this.#wide ? Math.max(0, bytes.indexOf(NEWLINE)) : 0;
    const last = ended || this.#wide ? bytes.length : bytes.lastIndexOf(NEWLINE) + 1 || bytes.length;
    const text = withoutColours(decode(bytes.subarray(first, last), this.#wide));
    const start = this.truncated ? text.indexOf('\n') + 1 || text.length : 0;
    return text.slice(start, ended ? text.length : text.lastIndexOf('\n') + 1);
  }

  #search(text: string): void {
    for (const regex of this.#matches.keys()) {
      let last: RegExpExecArray | undefined;
      for (const match of text.matchAll(new RegExp(regex, 'gm'))) if (match[0] !== '') last = match;
      if (!last) continue;
      const capture = (last.slice(1) as (string | undefined)[]).find((group) => group !== undefined) ?? last[0];
      const start = text.lastIndexOf('\n', last.index) + 1;
      this.#matches.set(regex, {
        capture,
        line: text
          .slice(start, start + 1000)
          .split('\n')[0]
          .trim(),
      });
    }
  }
}
