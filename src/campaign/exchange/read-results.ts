import type { SearchOptions } from '../../search/options/fields.js';
import { requiredNumbers } from '../../search/trials/results.js';
import { ImportTable, type ImportSettings } from './import-table.js';
import { CellError } from './numbers.js';
import { expectsNumbers, type ImportedResult } from './read-row.js';

export type { ImportedResult, ImportSettings };

const OTHER_OBSERVATIONS =
  "this value is not known to come from the campaign's observations, so it cannot be compared with its trials. " +
  'To run these settings here, use "gpso add --file".';

/** Reads every result in a table, or throws. */
export async function readResults(
  path: string,
  options: SearchOptions,
  settings: ImportSettings = {},
): Promise<ImportedResult[]> {
  const file = await ImportTable.open(path, options, settings);
  const { table, columns } = file;
  file.requireColumns(expectsNumbers(table, columns) ? requiredNumbers(options) : []);
  const checksum = options.residuals?.checksum;
  return file.readRows((reader, cells) => {
    const result = reader.readResult(cells);
    // A misfit of another definition could be lower than any that this campaign can reach, and stay its best for ever.
    if (checksum === undefined || !('numbers' in result)) return result;
    if (columns.observations !== undefined && cells[columns.observations] === checksum) return result;
    throw new CellError(OTHER_OBSERVATIONS);
  });
}
