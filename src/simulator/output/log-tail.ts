import { printable, shorten } from './text.js';

export const LOG_BYTES = 8192;
const ERROR_LINES = 5;
/** Stack frames and other boilerplate, which would push the error itself out of a reason. */
const NOISE = [
  /^\s+at |^Node\.js v\d/,
  // gfortran, and the debuggers and sanitisers that print frames as it does.
  /^\s*#\d+\s+0x|^(Error termination\. )?Backtrace( for this error)?:|^Could not print backtrace/,
  /^Note: The following floating-point exceptions/,
  // Intel Fortran.
  /^Image\s+PC\s+Routine|^\S+\s+[\dA-F]{16}\s/,
  // glibc and Open MPI.
  /\[0x[\da-f]+\]$/,
];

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
    return withLastLines(cause, usefulLines(errors).length === 0 ? this.all.toString() : errors);
  }

  /** The cause, then the last lines of standard error, if there are any. */
  explainByErrors(cause: string): string {
    return withLastLines(cause, this.#errors.toString());
  }
}

const usefulLines = (text: string) =>
  text.split('\n').filter((line) => line.trim() !== '' && !NOISE.some((noise) => noise.test(line)));

function withLastLines(cause: string, text: string): string {
  return [
    cause,
    ...usefulLines(text)
      .slice(-ERROR_LINES)
      .map((line) => shorten(line.trimEnd(), 300)),
  ].join('\n');
}
