// Reads the files of a campaign's `observations`, and derives from them how the search weighs the residuals.

import { createHash } from 'node:crypto';
import { isAbsolute, join, parse } from 'node:path';
import { MAX_RESIDUALS, MAX_SERIES } from '../../search/limits.js';
import type { ResidualOptions } from '../../search/options/residuals.js';
import { isValue } from '../exchange/find-header.js';
import { foldName } from '../exchange/header.js';
import { readTable } from '../exchange/read-table.js';
import { fileError } from '../file/text.js';
import { findColumns } from './names.js';
import { mentionedNames, planColumns, type KeyError } from './plan-columns.js';
import { SeriesReader } from './read-series.js';
import { residualCount } from './residuals.js';
import type { ObservationBlock } from './schema.js';
import type { Observations, ObservedSeries, ObservedTable } from './types.js';

/** Spreadsheets keep 15 digits and pandas as few as 13. A file that went through either has the same checksum. */
const CHECKSUM_DIGITS = 12;

export async function loadObservations(
  written: ObservationBlock | ObservationBlock[],
  folder: string,
  keyError: KeyError,
): Promise<{ observations: Observations; residuals: ResidualOptions }> {
  const blocks = [written].flat();
  const tables: ObservedTable[] = [];
  const series: ObservedSeries[] = [];
  for (const [index, block] of blocks.entries()) {
    const blockError: KeyError = (keys, message) => keyError(Array.isArray(written) ? [index, ...keys] : keys, message);
    const path = isAbsolute(block.file) ? block.file : join(folder, block.file);
    const { table, plan, reader } = await openBlock(path, block, blockError);
    if (series.length + plan.fitted.length > MAX_SERIES) {
      throw blockError([], `there are more columns to fit than the limit of ${MAX_SERIES}.`);
    }
    for (const column of plan.fitted) {
      series.push({ name: column.name, table: index, ...reader.read(column) });
      if (residualCount({ series }) <= MAX_RESIDUALS) continue;
      throw blockError([], `there are more observations than the limit of ${MAX_RESIDUALS}. Average or thin the data.`);
    }
    const matched = [...(plan.along ? [plan.along] : []), ...plan.fitted];
    // Columns that the block lists are in its order; the others in the file's.
    if (block.columns === undefined) matched.sort((a, b) => a.column - b.column);
    tables.push({
      name: block.name ?? block.sheet ?? parse(block.file).name,
      file: block.file,
      ...(table.sheet !== undefined && { sheet: table.sheet }),
      rows: reader.rows.length,
      header: matched.map(({ name }) => name),
      ignored: table.names.filter((name, column) => name !== '' && !plan.used.includes(column)),
      ...(block.outputs && { outputs: block.outputs }),
    });
  }
  qualifyNames(tables, series);
  const weighing = series.map(({ name, table, values, sigma, robust }) => ({
    name,
    count: values.length,
    standardized: sigma !== undefined,
    robust,
    ordered: blocks[table].ordered ?? true,
  }));
  const checksum = checksumOf(series);
  return { observations: { checksum, tables, series }, residuals: { checksum, series: weighing } };
}

async function openBlock(path: string, block: ObservationBlock, keyError: KeyError) {
  const mentioned = mentionedNames(block);
  const { encoding, sheet } = block;
  // Numbers are the same in every code page, and a name that is misread is reported as missing.
  const decoding = { encoding, fallbackEncoding: 'windows-1252', encodingAdvice: 'Save the file as UTF-8.' };
  const table = await readTable(
    path,
    { ...decoding, sheet },
    (names) => mentioned.filter((name) => findColumns(names, name).length > 0).length,
  );
  if (table.names.length > 0 && table.names.every(isValue)) {
    throw fileError(path, table.line, 'the table has no header. Add a first line that names its columns.');
  }
  if (table.rows.length === 0) throw fileError(path, undefined, 'the table has no rows.');
  const plan = planColumns(block, table, keyError);
  return { table, plan, reader: new SeriesReader(path, block, table, plan) };
}

/** A column that several blocks have is called BLOCK.COLUMN, with the block's number where its name is not enough. */
function qualifyNames(tables: ObservedTable[], series: ObservedSeries[]): void {
  for (const own of series) {
    const alike = series.filter(({ column }) => column === own.column);
    if (alike.length === 1) continue;
    const { name } = tables[own.table];
    const isUnique = alike.filter(({ table }) => tables[table].name === name).length === 1;
    own.name = `${name}${isUnique ? '' : `#${own.table + 1}`}.${own.column}`;
  }
}

function checksumOf(series: ObservedSeries[]): string {
  const rounded = (numbers: number[] = []) => numbers.map((number) => Number(number.toPrecision(CHECKSUM_DIGITS)));
  const hash = createHash('sha256');
  for (const { table, column, along, x, values, sigma, scale, robust } of series) {
    const axis = along ? [foldName(along.name), along.dates ? x : rounded(x)] : x;
    hash.update(JSON.stringify([table, foldName(column), axis, rounded(values), rounded(sigma), scale, robust]));
  }
  // The prefix keeps a spreadsheet from taking it for a number.
  return `sha256-${hash.digest('hex').slice(0, 16)}`;
}
