// Which of a table's first lines holds the column names, when titles, notes and units may surround it.

import { looksLikeDate } from './dates.js';
import { looksLikeNumber } from './numbers.js';
import { isBlank, MAX_COLUMNS, type Cell, type Recognise } from './table.js';

/** The header may lie this far down. */
export const HEADER_LINES = 200;

const UNIT = /^(?:\(.*\)|\[.*\]|[-%]|°.|[kmµμnc]?(?:m|g|s|mol|L|Pa|N|V|A|W|J|Hz|M)|K|h|min|d|yr|\S+\/\S+)$/;

export interface HeaderCandidate {
  index: number;
  names: string[];
  /** The index of the first line of data below it, or -1. */
  firstData: number;
  /** Criteria in falling order of weight; higher is better. */
  rank: number[];
}

export function isValue(cell: Cell): boolean {
  return typeof cell === 'string' ? looksLikeNumber(cell) || looksLikeDate(cell) : typeof cell === 'number';
}

export function outranks(a: HeaderCandidate, b: HeaderCandidate | undefined): boolean {
  if (!b) return true;
  const criterion = a.rank.findIndex((score, index) => score !== b.rank[index]);
  return criterion >= 0 && a.rank[criterion] > b.rank[criterion];
}

/**
 * The line with the most recognised names. Failing that, the line of text that best matches the data below it.
 * `splitsTitles` says that the lines were split at spaces, so that a title may look like a header.
 */
export function findHeader(
  lines: readonly Cell[][],
  recognise: Recognise,
  splitsTitles = false,
): HeaderCandidate | undefined {
  const isData = lines.map((cells) => cells.slice(0, MAX_COLUMNS).some(isValue));
  let best: HeaderCandidate | undefined;
  for (const [index, cells] of lines.entries()) {
    const names = cells.map((cell) => String(cell ?? ''));
    const filled = cells.filter((cell) => !isBlank(cell));
    if (filled.length === 0) continue;
    const firstData = isData.indexOf(true, index + 1);
    const recognised = recognise(names.slice(0, MAX_COLUMNS));
    const rank = [
      recognised,
      Number(!isData[index]),
      Number(firstData >= 0 && lines[firstData].length === cells.length),
      filled.length,
      Number(!filled.every((cell) => UNIT.test(String(cell)))),
    ];
    const candidate = { index, names, firstData, rank };
    // Among equal lines above the same data, the upper ones are titles.
    const isNearer = best && (recognised === 0 || splitsTitles) && firstData >= 0 && best.firstData === firstData;
    if (outranks(candidate, best) || (best && isNearer && !outranks(best, candidate))) best = candidate;
  }
  return best;
}
