import { printable, shorten } from './text.js';

export const LOG_BYTES = 8192;
const ERROR_LINES = 5;
const STACK_FRAME = /^\s+at |^Node\.js v\d/;

/** The last bytes of a stream. */
export class LogTail {
  #bytes = Buffer.alloc(0);

  push(chunk: Buffer): void {
    this.#bytes = Buffer.concat([this.#bytes, chunk.subarray(-LOG_BYTES)]).subarray(-LOG_BYTES);
  }

  toString(): string {
    // The cut may have split a character.
    return printable(this.#bytes.toString().replace(/^\uFFFD+/, ''));
  }
}

/** What a process printed: both streams in order of arrival, and standard error alone. */
export class Log {
  readonly all = new LogTail();
  readonly #errors = new LogTail();

  pushError(chunk: Buffer): void {
    this.all.push(chunk);
    this.#errors.push(chunk);
  }

  /** The cause, then the last error lines. Many simulators print their errors on standard output. */
  explain(cause: string): string {
    const errors = this.#errors.toString();
    return withLastLines(cause, errors.trim() === '' ? this.all.toString() : errors);
  }

  /** The cause, then the last lines of standard error, if there are any. */
  explainByErrors(cause: string): string {
    return withLastLines(cause, this.#errors.toString());
  }
}

function withLastLines(cause: string, text: string): string {
  const lines = text.split('\n').filter((line) => line.trim() !== '' && !STACK_FRAME.test(line));
  return [cause, ...lines.slice(-ERROR_LINES).map((line) => shorten(line.trimEnd(), 300))].join('\n');
}
