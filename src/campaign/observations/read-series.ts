// From the rows of one file to its series.

import { impliedOrder, looksLikeDate, readDate } from '../exchange/dates.js';
import { isValue } from '../exchange/find-header.js';
import { CellError, isNoNumber, looksLikeNumber, numberStyle, readNumber } from '../exchange/numbers.js';
import { checkWidth, isTotal, isUnits } from '../exchange/row-shape.js';
import type { Cell, Row, Table } from '../exchange/table.js';
import { fileError } from '../file/text.js';
import { quote } from '../file/wording.js';
import type { ColumnPlan, FittedColumn } from './plan-columns.js';
import type { ObservationBlock } from './schema.js';
import type { ObservedSeries } from './types.js';

/** Infinity is no gap: it is a value that cannot be fitted. */
function isGap(cell: Cell): boolean {
  if (typeof cell !== 'string') return cell === undefined || cell === null;
  return /^(?:[-–—.?]*|n\.[ad]\.|missing)$/i.test(cell) || (isNoNumber(cell) && !/inf|∞/i.test(cell));
}

export class SeriesReader {
  /** Without the units, notes and totals that surround the data. */
  readonly rows: Row[];
  private readonly style;
  private readonly axis: { along?: { name: string; dates: boolean }; x: number[] };

  constructor(
    private readonly path: string,
    private readonly block: ObservationBlock,
    private readonly table: Table,
    private readonly plan: ColumnPlan,
  ) {
    this.rows = table.rows.filter((row) => this.holdsData(row));
    for (const row of this.rows) this.at(row, undefined, () => checkWidth(table, -1, row));
    this.style = numberStyle(table, plan.used, 'decimal:', block.decimal);
    this.axis = this.readAxis();
  }

  read(fitted: FittedColumn): Omit<ObservedSeries, 'name' | 'table'> {
    const { name, column, scale, robust } = fitted;
    const { along, x } = this.axis;
    const points = this.rows.flatMap((row, index) => {
      if (isGap(row.cells[column])) return [];
      const value = this.number(row, column, row.cells[column]);
      if (scale === 'log' && value <= 0) {
        throw this.error(
          row,
          column,
          `${value} is not above 0, as the log scale needs. Empty the cell, or drop "scale".`,
        );
      }
      return [{ index, value, sigma: this.sigma(fitted, row, value) }];
    });
    if (points.length === 0) throw fileError(this.path, this.table.line, `the column ${quote(name)} has no values.`);
    // Ties are broken too, so that sorting the file's rows does not change the residual vector.
    points.sort((a, b) => x[a.index] - x[b.index] || a.value - b.value || a.sigma - b.sigma);
    return {
      column: name,
      ...(along && { along }),
      x: points.map(({ index }) => x[index]),
      rows: points.map(({ index }) => index),
      values: points.map(({ value }) => value),
      ...(fitted.sigma && { sigma: points.map(({ sigma }) => sigma) }),
      scale,
      robust,
    };
  }

  private holdsData(row: Row): boolean {
    const { table, plan } = this;
    const onlyGaps = plan.used.every((column) => isGap(row.cells[column]));
    if ((!onlyGaps && isUnits(table, row, plan.used)) || isTotal(table, row)) return false;
    if (plan.used.some((column) => isValue(row.cells[column]))) return true;
    const filled = row.cells.filter((cell) => !isGap(cell));
    // A note such as "Source: ..." fills one cell. In a table of one column it cannot be told from a mistyped value.
    const isNote = filled.length === 1 && filled[0] === row.cells[0] && table.names.length > 1;
    if (plan.along) return plan.fitted.some(({ column }) => !isGap(row.cells[column])) && !isNote;
    return !(isNote && row === table.rows.at(-1) && row.cells.length < table.names.length);
  }

  private readAxis() {
    const { rows, plan, block } = this;
    if (!plan.along) return { x: rows.map((_, index) => index + 1) };
    const { name, column } = plan.along;
    const texts = rows.map(({ cells }) => String(cells[column] ?? ''));
    const first = texts.find((text) => !isGap(text)) ?? '';
    const dates = !looksLikeNumber(first) && looksLikeDate(first);
    const order = dates ? (block.dates ?? texts.map(impliedOrder).find(Boolean)) : undefined;
    const x = rows.map((row, index) => {
      if (isGap(row.cells[column]))
        throw this.error(row, column, 'the value is missing. Fill it in, or remove the row.');
      if (!dates) return this.number(row, column, row.cells[column]);
      const date = this.at(
        row,
        column,
        () => readDate(texts[index], order),
        ' Say which with dates: dmy or dates: mdy.',
      );
      if (date !== undefined) return date;
      throw this.error(row, column, `${quote(texts[index])} is not a date like the others. Write it as in 2024-01-31.`);
    });
    return { along: { name, dates }, x };
  }

  /** 0 where none is given. */
  private sigma({ sigma, column }: FittedColumn, row: Row, value: number): number {
    if (!sigma) return 0;
    if ('constant' in sigma) return sigma.constant;
    if ('share' in sigma) {
      if (value !== 0) return sigma.share * Math.abs(value);
      throw this.error(row, column, 'a share of 0 is no deviation. Give "sigma" as a number or a column.');
    }
    const cell = row.cells[sigma.column];
    if (isGap(cell)) throw this.error(row, sigma.column, 'the deviation is missing. Fill it in, or remove its value.');
    const percent = typeof cell === 'string' && cell.endsWith('%');
    const number = this.number(row, sigma.column, percent ? cell.slice(0, -1) : cell);
    const deviation = percent ? (number / 100) * Math.abs(value) : number;
    if (deviation > 0) return deviation;
    throw this.error(row, sigma.column, `a deviation must be above 0, not ${deviation}.`);
  }

  private number(row: Row, column: number, cell: Cell): number {
    const number = typeof cell === 'string' ? this.at(row, column, () => readNumber(cell, this.style)) : cell;
    if (typeof number === 'number' && Number.isFinite(number)) return number;
    const isImplicit = this.block.columns === undefined && this.plan.fitted.some((fitted) => fitted.column === column);
    const advice = isImplicit ? ' If this column is not to be fitted, list those that are in "columns".' : '';
    throw this.error(
      row,
      column,
      `${quote(cell)} is not a finite number. Write it as in -1.5 or 2e-6, with no unit.${advice}`,
    );
  }

  private at<Value>(row: Row, column: number | undefined, read: () => Value, advice = ''): Value {
    try {
      return read();
    } catch (error) {
      throw error instanceof CellError ? this.error(row, column, error.message + advice) : error;
    }
  }

  private error({ line }: Row, column: number | undefined, message: string): Error {
    const place = column === undefined ? '' : `column ${quote(this.table.names[column])}: `;
    return fileError(this.path, line, place + message);
  }
}
