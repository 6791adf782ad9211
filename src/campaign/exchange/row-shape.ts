// Finds rows that hold no data, or have more or fewer cells than the header.

import { fold, quote } from '../file/wording.js';
import { isValue } from './find-header.js';
import { CellError, isNoNumber } from './numbers.js';
import { isBlank, type Cell, type Row, type Table } from './table.js';

/** A row of another width has cells under the wrong names, unless it only leaves off some after `lastNeeded`. */
export function checkWidth({ names, separator }: Table, lastNeeded: number, { cells }: Row): void {
  if (separator === undefined || cells.length === names.length) return;
  const counts = `this row has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'} and the header has ${names.length}.`;
  if (separator === ' ') {
    throw new CellError(`${counts} Between spaces, write NA for a missing value, and put quotes around text.`);
  }
  // Spare empty cells are harmless, unless a number split at its comma may have pushed them there.
  const maybeSplit = separator === ',' && /(?:^|,)[-+]?\d+,\d+(?:e[-+]?\d+)?,/i.test(cells.join());
  if (cells.length > names.length && (maybeSplit || !cells.slice(names.length).every(isBlank))) {
    const example = separator === ',' ? ', such as a number with a decimal comma' : '';
    throw new CellError(`${counts} Put quotes around any cell that holds ${quote(separator)}${example}.`);
  }
  if (cells.length <= lastNeeded) throw new CellError(`${counts} Complete the row, or remove it.`);
}

/** A last row of sums, known by a label that is neither one of the `choices` nor found higher in its column. */
export function isTotal({ rows, format }: Table, row: Row, choices: readonly Cell[] = []): boolean {
  if (format === 'json' || row !== rows.at(-1)) return false;
  const column = row.cells.findIndex((cell) => !isBlank(cell));
  const label = fold(String(row.cells[column]));
  if (!/^(?:grand )?totals?:?$/.test(label)) return false;
  const above = rows.slice(0, -1).map(({ cells }) => cells[column]);
  return ![...choices, ...above].some((value) => fold(String(value)) === label);
}

/** A first row with text, and no value, in the columns that hold numbers. "3 mm" is a mistyped value, not a unit. */
export function isUnits({ rows, format }: Table, row: Row, numeric: readonly number[]): boolean {
  if (format === 'json' || row !== rows[0] || rows.length === 1) return false;
  const cells = numeric.map((column) => row.cells[column]).filter((cell) => !isBlank(cell));
  const isUnit = (cell: Cell) => !isValue(cell) && !isNoNumber(String(cell)) && !/^[-+]?[\d.,]+ \D/.test(String(cell));
  return cells.length > 0 && cells.every(isUnit);
}
