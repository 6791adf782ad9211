// What the readers of text, JSON and workbooks all produce.

export const MAX_ROWS = 200_000;
export const MAX_COLUMNS = 5000;

/** A text file has only text. A key that a JSON record lacks is undefined. */
export type Cell = string | number | boolean | null | undefined;

export interface Row {
  line: number;
  cells: Cell[];
}

export interface Table {
  format: 'text' | 'json' | 'workbook';
  /** The line of the header. */
  line: number;
  names: string[];
  rows: Row[];
  /** Of a text file. A space stands for any run of spaces and tabs. */
  separator?: string;
  /** Of a workbook that has several sheets: the one that was read. */
  sheet?: string;
}

/** Counts the columns that the caller needs among some names. */
export type Recognise = (names: string[]) => number;

export function isBlank(cell: Cell): cell is '' | null | undefined {
  return cell === undefined || cell === null || cell === '';
}
