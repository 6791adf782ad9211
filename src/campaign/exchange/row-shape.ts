// Finds rows of a CSV file that hold no data, or have more or fewer cells than the header.

import type { SearchOptions } from '../../search/options/fields.js';
import { fold, quote } from '../file/wording.js';
import type { Columns } from './columns.js';
import { CellError } from './numbers.js';
import { choicesOf } from './parameter-cells.js';
import { isBlank, type Row, type Table } from './table.js';

/** A row of another width has cells under the wrong names, unless it only leaves off some that are not needed. */
export function checkWidth(
  { names, separator }: Table,
  { parameters, required, status }: Columns,
  { cells }: Row,
): void {
  if (separator === undefined || cells.length === names.length) return;
  const counts = `this row has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'} and the header has ${names.length}.`;
  // Spare empty cells are harmless, unless a number split at its comma may have pushed them there.
  const maybeSplit = separator === ',' && /(?:^|,)[-+]?\d+,\d+(?:e[-+]?\d+)?,/i.test(cells.join());
  if (cells.length > names.length && (maybeSplit || !cells.slice(names.length).every(isBlank))) {
    const example = separator === ',' ? ', such as a number with a decimal comma' : '';
    throw new CellError(`${counts} Put quotes around any cell that holds ${quote(separator)}${example}.`);
  }
  if (cells.length <= Math.max(...parameters.values(), ...required.values(), status ?? 0)) {
    throw new CellError(`${counts} Complete the row, or remove it.`);
  }
}

/** A last row of sums, known by a label that is neither a choice nor found higher in its column. */
export function isTotal(options: SearchOptions, { rows, separator }: Table, row: Row): boolean {
  if (separator === undefined || row !== rows.at(-1)) return false;
  const column = row.cells.findIndex((cell) => !isBlank(cell));
  const label = fold(String(row.cells[column]));
  if (!/^(?:grand )?totals?:?$/.test(label)) return false;
  const choices = Object.values(options.parameters).flatMap((parameter) => choicesOf(parameter) ?? []);
  const above = rows.slice(0, -1).map(({ cells }) => cells[column]);
  return ![...choices, ...above].some((value) => fold(String(value)) === label);
}
