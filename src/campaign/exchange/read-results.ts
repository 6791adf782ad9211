import type { SearchOptions } from '../../search/options/fields.js';
import { suggestion } from '../../search/options/spelling.js';
import { Space } from '../../search/space/space.js';
import { requiredNumbers } from '../../search/trials/results.js';
import { InputError } from '../errors.js';
import { fileError, readText } from '../file/text.js';
import { listOf, quote } from '../file/wording.js';
import { matchColumns, type Columns } from './columns.js';
import { foldName } from './header.js';
import { CellError, impliedMark, type DecimalMark, type NumberStyle } from './numbers.js';
import { choicesOf } from './parameter-cells.js';
import { readCsvTable } from './read-csv.js';
import { looksLikeJson, readJsonTable } from './read-json.js';
import { type ImportedResult, expectsNumbers, RowReader } from './read-row.js';
import { checkWidth, isTotal } from './row-shape.js';
import type { Table } from './table.js';

export type { ImportedResult };

/** Messages refer to these by their flags. */
export interface ImportSettings {
  /** `--decimal point|comma` */
  decimal?: DecimalMark | undefined;
  /** `--encoding NAME` */
  encoding?: string | undefined;
  /** `--column NAME=COLUMN`, repeatable: the file's own column for a parameter, a required number or `status`. */
  columns?: readonly string[] | undefined;
  /** `--skip-outside` */
  skipOutside?: boolean | undefined;
  /** Gets a sentence for each kind of row or column left out, once the whole file is known to be good. */
  onNote?: (note: string) => void;
}

const MAX_MEGABYTES = 100;
const ENCODING_ADVICE = 'Save the file as UTF-8, or name its code page, as in --encoding windows-1252.';

/** Reads every result in a CSV or JSON file, or throws. */
export async function readResults(
  path: string,
  options: SearchOptions,
  settings: ImportSettings = {},
): Promise<ImportedResult[]> {
  const chosen = chosenColumns(options, settings.columns ?? []);
  const match = (names: string[]) => matchColumns(options, names, chosen);
  const table = await readTable(path, settings.encoding, match);
  if (table.separator === undefined && table.rows.length === 0) return [];
  const columns = match(table.names);
  const problem = headerProblem(options, table, columns, chosen);
  if (problem) throw fileError(path, table.line, problem);

  const style = numberStyle(options, table, columns, settings.decimal);
  const reader = new RowReader(options, table, columns, style, settings.skipOutside ?? false);
  const results: ImportedResult[] = [];
  const skipped = new Map<string, number[]>();
  for (const row of table.rows) {
    try {
      checkWidth(table, columns, row);
      const result = isTotal(options, table, row) ? { skipped: 'totals' } : reader.read(row.cells);
      if (!('skipped' in result)) results.push(result);
      else if (!skipped.get(result.skipped)?.push(row.line)) skipped.set(result.skipped, [row.line]);
    } catch (error) {
      throw error instanceof CellError ? fileError(path, row.line, error.message) : error;
    }
  }
  for (const [why, lines] of skipped) {
    const s = lines.length > 1 ? 's' : '';
    settings.onNote?.(`Skipped ${lines.length} row${s} (line${s} ${listOf(lines)}): ${why}.`);
  }
  if (columns.ignored.length > 0) settings.onNote?.(`Ignored columns: ${listOf(columns.ignored)}.`);
  return results;
}

function chosenColumns(options: SearchOptions, pairs: readonly string[]): Map<string, string> {
  const known = [...Object.keys(options.parameters), ...requiredNumbers(options), 'status'];
  return new Map(
    pairs.map((pair) => {
      const name = known.find((candidate) => pair.startsWith(`${candidate}=`));
      if (name !== undefined) return [name, pair.slice(name.length + 1)];
      const advice = pair.includes('=') ? suggestion(pair.split('=')[0], known) : 'write NAME=COLUMN, as in value=loss';
      throw new InputError(`--column ${quote(pair)} names nothing in the campaign; ${advice}`);
    }),
  );
}

async function readTable(path: string, encoding: string | undefined, match: (names: string[]) => Columns) {
  const text = await readText(path, { maxMegabytes: MAX_MEGABYTES, encoding, encodingAdvice: ENCODING_ADVICE });
  if (!/\S/.test(text)) throw fileError(path, undefined, 'the file is empty.');
  if (looksLikeJson(text)) return readJsonTable(path, text);
  return readCsvTable(path, text, (names) => {
    const { parameters, required } = match(names);
    return parameters.size + required.size;
  });
}

function headerProblem(options: SearchOptions, table: Table, columns: Columns, chosen: Map<string, string>) {
  const noun = table.separator === undefined ? 'key' : 'column';
  const found = `Found: ${listOf(table.names.filter(Boolean))}.`;
  const absent = [...chosen.values()].find(
    (column) => !table.names.some((name) => foldName(name) === foldName(column)),
  );
  if (absent !== undefined) return `there is no ${noun} ${quote(absent)}, which --column names. ${found}`;
  if (columns.repeated) return `two columns are named ${quote(columns.repeated)}. Rename or remove one.`;
  const missing = [
    ...new Space(options).names.filter((name) => !columns.parameters.has(name)),
    ...(expectsNumbers(table, columns) ? requiredNumbers(options) : []).filter((name) => !columns.required.has(name)),
  ];
  if (missing.length === 0) return undefined;
  const advice = `If it has another name, give that with --column ${quote(`${missing[0]}=NAME`)}.`;
  return `there is no ${noun} for ${listOf(missing)}. ${found} ${advice}`;
}

function numberStyle(options: SearchOptions, table: Table, columns: Columns, stated?: DecimalMark): NumberStyle {
  if (stated) return { mark: stated, because: `--decimal is ${stated}`, stated: true };
  if (table.separator === undefined) return { mark: 'point', because: 'JSON has a decimal point', stated: false };
  const isNumeric = (name: string) =>
    choicesOf(options.parameters[name])?.every((choice) => typeof choice !== 'string');
  const parameters = [...columns.parameters].filter(([name]) => isNumeric(name) ?? true);
  const numeric = [...parameters, ...columns.required].map(([, column]) => column);
  for (const { line, cells } of table.rows) {
    for (const column of numeric) {
      const mark = impliedMark(String(cells[column]));
      if (mark) return { mark, because: `line ${line} has ${quote(cells[column])}`, stated: false };
    }
  }
  // Where the comma is the decimal mark, programs separate cells with something else.
  return { mark: table.separator === ',' ? 'point' : undefined, because: 'commas separate the cells', stated: false };
}
