// The measurements that a campaign with `goal: fit` is fitted to, and the simulator's tables that are compared with them.

/** Plain JSON. A stored format: fields may be added, but none may change its meaning. */
export interface Observations {
  /** Of everything that decides the residuals. How the files were saved does not enter. */
  checksum: string;
  tables: ObservedTable[];
  /** In the order of the residual vector, which is these series end to end. */
  series: ObservedSeries[];
}

/** One block of `observations`. */
export interface ObservedTable {
  /** By default the file's base name. A simulator that returns several tables may key them by it. */
  name: string;
  /** As the campaign file writes it. */
  file: string;
  /** The sheet that was read, where a workbook has several. */
  sheet?: string;
  /** Rows of data in the file, those with gaps included. */
  rows: number;
  /** `along` and the fitted columns, as listed or else in the file's order. Outputs with no header are read as these. */
  header: string[];
  /** Columns of the file that are not used. */
  ignored: string[];
  /** The file that holds this block's outputs, where it is not the objective's `outputs`. */
  outputs?: { file: string };
}

/** One observed column, without its gaps, in rising order of `x`. Its lists have one entry for each residual. */
export interface ObservedSeries {
  /** Unique in the campaign. */
  name: string;
  /** An index into `tables`. */
  table: number;
  /** The name of the matching column in the outputs. */
  column: string;
  /** Absent when rows match in order. */
  along?: { name: string; dates: boolean };
  /** The value of `along`, with dates in milliseconds since 1970 in UTC; without `along`, the row's number from 1. */
  x: number[];
  /** The row of the file's data, from 0. */
  rows: number[];
  values: number[];
  /** Standard deviations in the units of `values`, on either scale. Absent when the search estimates one. */
  sigma?: number[];
  scale: 'linear' | 'log';
  robust: boolean;
}

/** Text may be a number or a date. Null is a missing value. */
export type OutputCell = number | string | null;

/** A table that one attempt printed, wrote or returned. */
export interface OutputTable {
  /** For messages, such as `standard output`, `series.csv` or `the result`. */
  source: string;
  /** Set only for a table from the `outputs.file` of a block of observations: that path, as written there. */
  file?: string;
  /** Its key, where the result is a mapping of several tables. */
  key?: string;
  /** One for each column. Absent for a table with no header. */
  names?: readonly string[];
  /** They may differ in length, as when a module returns the columns of two blocks side by side. */
  columns: readonly ArrayLike<OutputCell>[];
}
