// Finds the header and the separator of a CSV file, then reads the rows below.

import { CsvError, parse, type Options } from 'csv-parse/sync';
import { countLineEnds, fileError } from '../file/text.js';
import { unguard } from './spreadsheet-text.js';
import { MAX_COLUMNS, MAX_ROWS, type Row, type Table } from './table.js';

const SEPARATORS = [',', ';', '\t', '|'];
/** The header may lie this far down, below titles and comments. */
const HEADER_LINES = 200;
const MAX_HEADER_LENGTH = 500_000;

function dialect(separator: string): Options {
  return { delimiter: separator, record_delimiter: '\n', trim: true, relax_quotes: true, relax_column_count: true };
}

/** `recognise` counts the columns that the campaign needs among some names. The line with the most is the header. */
export function readCsvTable(path: string, text: string, recognise: (names: string[]) => number): Table {
  const lines = text.split('\n', HEADER_LINES);
  const header = findHeader(lines, recognise);
  if (!header) throw fileError(path, undefined, 'no line of column names was found at the top.');
  if (header.names.length > MAX_COLUMNS) {
    throw fileError(path, header.line, `there are more columns than the limit of ${MAX_COLUMNS}.`);
  }
  const start = lines.slice(0, header.line).reduce((sum, line) => sum + line.length + 1, 0);
  const rows = readRows(path, text.slice(start), header.line + 1, header.separator);
  // Files that were joined end to end repeat their header.
  const isHeader = ({ cells }: Row) => header.names.every((name, column) => name === unguard(String(cells[column])));
  return { ...header, rows: rows.filter((row) => !isHeader(row)) };
}

function findHeader(lines: string[], recognise: (names: string[]) => number) {
  let best: { line: number; separator: string; names: string[] } | undefined;
  let most = 0;
  let length = 0;
  for (const [index, text] of lines.entries()) {
    length += text.length;
    if (length > MAX_HEADER_LENGTH) break;
    for (const separator of SEPARATORS) {
      const names = splitHeader(text, separator);
      // Where no name is recognised, the widest line makes for the most useful message.
      const score = recognise(names) + 1 - 1 / (1 + names.filter(Boolean).length);
      if (score > most) [best, most] = [{ line: index + 1, separator, names }, score];
    }
  }
  return best;
}

function splitHeader(line: string, separator: string): string[] {
  try {
    // NumPy writes its header as a comment.
    return (parse(line.replace(/^# /, ''), dialect(separator)).at(0) ?? []).map(unguard);
  } catch {
    return [];
  }
}

function readRows(path: string, body: string, firstLine: number, separator: string): Row[] {
  const rows: Row[] = [];
  let line = firstLine;
  const keep = (cells: string[]) => {
    if (cells.some(Boolean) && rows.push({ line, cells }) > MAX_ROWS) {
      throw fileError(path, line, `there are more rows than the limit of ${MAX_ROWS}.`);
    }
    line += cells.reduce((sum, cell) => sum + countLineEnds(cell), 1);
    return null;
  };
  try {
    parse(body, { ...dialect(separator), on_record: keep });
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    throw fileError(path, line, 'the quotes in this row do not pair up. Close the quote, and double any inside it.');
  }
  return rows;
}
