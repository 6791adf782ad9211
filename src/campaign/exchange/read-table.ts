// The one way in for a user's table, whether it holds results, settings or observations.

import { decodeText, fileError, isZip, readBytes, type Decoding } from '../file/text.js';
import { readCsvTable } from './read-csv.js';
import { looksLikeJson, readJsonTable } from './read-json.js';
import type { Recognise, Table } from './table.js';

const MAX_MEGABYTES = 100;

export interface TableSettings extends Decoding {
  /** Of a workbook. By default the first sheet that has the most of the needed columns. */
  sheet?: string | undefined;
}

/** The format is told from the content, not from the name. */
export async function readTable(path: string, settings: TableSettings, recognise: Recognise): Promise<Table> {
  const bytes = await readBytes(path, MAX_MEGABYTES);
  if (isZip(bytes)) {
    const { readWorkbookTable } = await import('./read-workbook.js');
    return readWorkbookTable(path, bytes, settings.sheet, recognise);
  }
  const text = decodeText(path, bytes, settings);
  if (!/\S/.test(text)) throw fileError(path, undefined, 'the file is empty.');
  return looksLikeJson(text) ? readJsonTable(path, text) : readCsvTable(path, text, recognise);
}
