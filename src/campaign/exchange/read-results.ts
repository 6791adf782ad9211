import type { SearchOptions } from '../../search/options/fields.js';
import { requiredNumbers } from '../../search/trials/results.js';
import { listOf } from '../file/wording.js';
import { ImportTable, type ImportSettings } from './import-table.js';
import { CellError } from './numbers.js';
import { expectsNumbers, type ImportedResult } from './read-row.js';
import { isBlank, type Cell } from './table.js';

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
  const cellIn = (cells: Cell[], column: number | undefined) => (column === undefined ? undefined : cells[column]);
  const objectives = new Set<Cell>();
  const results = file.readRows((reader, cells) => {
    const result = reader.readResult(cells);
    if (!('numbers' in result)) return result;
    // A misfit of another definition could be lower than any that this campaign can reach, and stay its best for ever.
    if (checksum !== undefined && cellIn(cells, columns.observations) !== checksum) {
      throw new CellError(OTHER_OBSERVATIONS);
    }
    // Other programs use the name "objective" for a result. Only an export has "startedAt" beside it.
    if (table.names.includes('startedAt')) objectives.add(cellIn(cells, columns.marks.get('objective')));
    return result;
  });
  const fingerprints = [...objectives].filter((cell) => !isBlank(cell));
  if (fingerprints.length > 1) {
    settings.onNote?.(
      `These results were made by different objectives (${listOf(fingerprints)}), and may not be comparable.`,
    );
  }
  return results;
}
