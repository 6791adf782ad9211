// Finds the header and the separator of a CSV file, then reads the rows below.

import { CsvError, parse, type Info, type Options } from 'csv-parse/sync';
import { countLineEnds, fileError } from '../file/text.js';
import { unescapeFormula } from './spreadsheet-text.js';
import { MAX_COLUMNS, MAX_ROWS, type Row, type Table } from './table.js';

const SEPARATORS = [',', ';', '\t', '|'];
/** The header may lie this far down, below titles and comments. */
const HEADER_LINES = 200;
const MAX_LINE_LENGTH = 1_000_000;
/** Blank ones included: a spreadsheet may save all its million rows. */
const MAX_LINES = 2_000_000;
const TOO_WIDE = `there are more columns than the limit of ${MAX_COLUMNS}.`;

function dialect(separator: string): Options {
  return { delimiter: separator, record_delimiter: '\n', trim: true, relax_quotes: true, relax_column_count: true };
}

/** `recognise` counts the columns that the campaign needs among some names. The line with the most is the header. */
export function readCsvTable(path: string, text: string, recognise: (names: string[]) => number): Table {
  const lines = text.split('\n', MAX_LINES + 1);
  if (lines.length > MAX_LINES)
    throw fileError(path, undefined, `there are more lines than the limit of ${MAX_LINES}.`);
  const long = lines.findIndex(({ length }) => length > MAX_LINE_LENGTH);
  if (long >= 0)
    throw fileError(path, long + 1, `this line is longer than the limit of ${MAX_LINE_LENGTH} characters.`);

  const header = findHeader(lines.slice(0, HEADER_LINES), recognise);
  if (!header) throw fileError(path, undefined, 'no line of column names was found at the top.');
  if (header.names.length > MAX_COLUMNS) throw fileError(path, header.line, TOO_WIDE);
  const body = lines.slice(header.lastLine, lines.findLastIndex((line) => /[^\s,;|]/.test(line)) + 1).join('\n');
  const rows = readRows(path, body, header.lastLine + 1, header.separator);
  // Files that were joined end to end repeat their header.
  const isHeader = ({ cells }: Row) =>
    header.names.every((name, column) => name === unescapeFormula(String(cells[column])));
  return { ...header, rows: rows.filter((row) => !isHeader(row)) };
}

function findHeader(lines: string[], recognise: (names: string[]) => number) {
  let best: { line: number; lastLine: number; separator: string; names: string[] } | undefined;
  let [most, examined] = [0, 0];
  for (let index = 0; index < lines.length && examined < MAX_LINE_LENGTH; index++) {
    const record = recordAt(lines, index);
    const text = record.join('\n');
    examined += text.length;
    for (const separator of SEPARATORS) {
      const names = splitHeader(text, separator);
      // Where no name is recognised, the widest line makes for the most useful message.
      const score = recognise(names.slice(0, MAX_COLUMNS)) + 1 - 1 / (1 + names.filter(Boolean).length);
      if (score > most) [best, most] = [{ line: index + 1, lastLine: index + record.length, separator, names }, score];
    }
  }
  return best;
}

/** One line, or several where a quoted name holds a line break. */
function recordAt(lines: string[], first: number): string[] {
  if (!/(?:^|[,;\t|]) *"/.test(lines[first])) return [lines[first]];
  let quotes = 0;
  const extra = lines.slice(first).findIndex((line) => (quotes += line.split('"').length - 1) % 2 === 0);
  return lines.slice(first, first + Math.max(0, extra) + 1);
}

function splitHeader(line: string, separator: string): string[] {
  try {
    // NumPy writes its header as a comment.
    return (parse(line.replace(/^# /, ''), dialect(separator)).at(0) ?? []).map(unescapeFormula);
  } catch {
    return [];
  }
}

function readRows(path: string, body: string, firstLine: number, separator: string): Row[] {
  const rows: Row[] = [];
  // The parser's own count of lines is where a row ends; messages name where it starts.
  let linesRead = 0;
  const keep = (cells: string[], { empty_lines: blank, records }: Info) => {
    const line = firstLine + linesRead + blank;
    if (cells.length > MAX_COLUMNS) throw fileError(path, line, TOO_WIDE);
    if (records > MAX_ROWS) throw fileError(path, line, `there are more rows than the limit of ${MAX_ROWS}.`);
    if (cells.some(Boolean)) rows.push({ line, cells });
    linesRead += cells.reduce((sum, cell) => sum + countLineEnds(cell), 1);
    return null;
  };
  try {
    parse(body, { ...dialect(separator), skip_empty_lines: true, on_record: keep });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const line = firstLine + linesRead + Number(error.empty_lines);
    throw fileError(path, line, 'the quotes in this row do not pair up. Close the quote, and double any inside it.');
  }
  return rows;
}
