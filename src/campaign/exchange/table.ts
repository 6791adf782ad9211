// What the CSV and the JSON reader both produce.

export const MAX_ROWS = 200_000;
export const MAX_COLUMNS = 5000;

/** CSV has only text. A key that a JSON record lacks is undefined. */
export type Cell = string | number | boolean | null | undefined;

export interface Row {
  line: number;
  cells: Cell[];
}

export interface Table {
  /** The line of the header. */
  line: number;
  names: string[];
  rows: Row[];
  /** Absent for JSON. */
  separator?: string;
}

export function isBlank(cell: Cell): cell is '' | null | undefined {
  return cell === undefined || cell === null || cell === '';
}
