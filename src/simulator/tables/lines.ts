// Splits one line of a simulator's output into cells, and tells values from words.
import { foldName } from '../../campaign/exchange/header.js';
import type { OutputCell } from '../../campaign/observations/types.js';
import { decimalOf } from '../output/numbers.js';

export interface Line {
  text: string;
  cells: OutputCell[];
  /** Whether only spaces or tabs separate the cells, as they do the words of any message. */
  spaced: boolean;
}

/** What programs print for a number that they could not compute. Fortran prints stars for one that does not fit. */
const NO_NUMBER = /^([-+]?(nan|inf|infinity)(\(\w*\))?|n\/?a|<na>|nat|null|none|missing|\*+|[-+]?1\.#\w+)$/i;
const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*';
const DATE = new RegExp(String.raw`^(\d{1,4}[-/.]\d\d?([-/.]\d{1,4})?([T ]|$)|(\d\d?[- ]?)?${MONTH}[- ]?\d)`, 'i');
const COMMENT_MARK = /^(#+|%|!|\/\/)\s*/;
const QUOTED = /"((?:[^"]|"")*)"/g;
/** Stands for a piece of quoted text while a line is split. */
const MASK = '\uE000';

/** A number, a date or a missing value, as opposed to a name or a word. */
export const isValue = (cell: OutputCell): boolean =>
  typeof cell !== 'string' || NO_NUMBER.test(cell) || DATE.test(cell);

/** Whether the line starts with a word, so that it is no row of values alone. */
export function startsWithWord(text: string): boolean {
  const word = /^\s*([a-z][^\s,;|]*)/i.exec(text)?.[1];
  return word !== undefined && !isValue(word) && !DATE.test(text.trimStart());
}

/** A line that only decorates a table, such as the dashes under its header. */
export const isRule = (text: string): boolean => /^[-=+|_:~# \t]+$/.test(text);

/** Equal for names that differ only in case, spaces or a unit. It serves to find a header; the matching is stricter. */
export const nameKey = (name: OutputCell): string => foldName(String(name ?? '')).replace(/(?<=.)_*[([/].*/, '');

function split(text: string, separator: string): OutputCell[] {
  const quoted: string[] = [];
  const masked = text.replace(QUOTED, (_, inner: string) => (quoted.push(inner.replaceAll('""', '"')), MASK));
  const pieces =
    separator === ' '
      ? masked
          .trim()
          .replace(/(?<=\d-\d\d-\d\d) (?=\d\d:\d\d)/g, 'T')
          // A unit in brackets belongs to the name before it.
          .split(/\s+(?![\s([])/)
      : (separator === '|' ? masked.replace(/^\s*\||\|\s*$/g, '') : masked).split(separator);
  let next = 0;
  return pieces.map((piece) => {
    const cell = (quoted.length > 0 ? piece.replaceAll(MASK, () => quoted[next++]) : piece).trim();
    if (cell === '') return null;
    // Where something else separates the cells, a comma is a decimal comma.
    const number = decimalOf(separator === ';' || separator === '\t' ? cell.replace(',', '.') : cell);
    return Number.isNaN(number) ? cell : number;
  });
}

const separatorsOf = (text: string) => [...[';', '|', '\t', ','].filter((mark) => text.includes(mark)), ' '];

/** The line as a row: split in the way that gives the most values. */
export function readLine(text: string): Line {
  let [best, most] = [{ text, cells: [] as OutputCell[], spaced: true }, -1];
  for (const separator of separatorsOf(text)) {
    const cells = split(text, separator);
    // Many programs end each cell with a tab, the last one too.
    if (separator === '\t' && cells.at(-1) === null) cells.pop();
    const values = cells.filter((cell) => cell !== null && isValue(cell)).length;
    if (values > most) [best, most] = [{ text, cells, spaced: separator.trim() === '' }, values];
    if (values === cells.length) break;
  }
  return best;
}

/** Each way to read the line as a header. A comment mark before it, as NumPy writes one, is dropped. */
export function readHeaders(text: string): string[][] {
  const bare = text.replace(/^ +/, '').replace(COMMENT_MARK, '');
  return separatorsOf(bare).map((separator) => {
    const names = split(bare, separator).map((cell) => String(cell ?? ''));
    return names.at(-1) === '' ? names.slice(0, -1) : names;
  });
}
