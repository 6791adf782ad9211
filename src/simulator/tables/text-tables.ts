// Finds the tables in text that holds other messages too, before, after and between their rows.
import type { OutputCell, OutputTable } from '../../campaign/observations/types.js';
import type { Sought } from '../runner/protocol.js';
import { isRule, isValue, nameKey, readHeaders, readLine, startsWithWord, type Line } from './lines.js';
import { columnOf } from './value-tables.js';

interface Header {
  names: string[] | undefined;
  /** The columns that must hold values: those that are sought, or all if none is. */
  checked: number[];
  /** How many names are sought. */
  score: number;
  axis: number | undefined;
}

/** A line of these is a row that went wrong, such as "0.5 1.2-3.4" or "... ...", and not a message. */
const looksNumeric = (cell: OutputCell) => isValue(cell) || /^[-+]?[\d.*]/.test(String(cell));

/** A word such as "7", "=", "Timings:" or "solving..." is part of a message, and not the name of a column. */
const showsMessage = (word: string) => /^[-+]?\.?\d[\d.e+-]*$|([:=]|\.\.\.)$/.test(word);

function rises(from: OutputCell, to: OutputCell): boolean {
  return typeof from === typeof to && from !== null && to !== null && from < to;
}

/** The line's cells, if they make a row under this header. */
function rowOf({ names, checked }: Header, { cells, spaced }: Line): OutputCell[] | undefined {
  const width = names?.length ?? checked.length;
  // R and pandas print a label before each row, with no name above it. Elsewhere a row may end in its separator.
  const surplus = names && cells.length === width + 1;
  const row = !surplus ? cells : cells[width] === null ? cells.slice(0, -1) : spaced ? cells.slice(1) : cells;
  if (row.length !== width || !checked.some((column) => row[column] !== null && isValue(row[column]))) return undefined;
  // Among commas, text in a row is a bad cell, which the matching will name. Among spaces, it shows a message.
  return checked.every((column) => isValue(row[column])) || (!spaced && isValue(row[checked[0]])) ? row : undefined;
}

class TableBuilder {
  readonly #columns: OutputCell[][];
  /** Whether other lines have come since the last row, and those of them that look like damaged rows. */
  #interrupted = false;
  #damaged: Line[] = [];

  constructor(
    readonly header: Header,
    row: OutputCell[],
  ) {
    this.#columns = row.map((cell) => [cell]);
  }

  get rows(): number {
    return this.#columns[0].length;
  }

  /** Whether the row lies further along the axis than the last one. */
  continues(row: OutputCell[]): boolean {
    const { axis } = this.header;
    return axis !== undefined && rises(this.#columns[axis][this.rows - 1], row[axis]);
  }

  /** After an interruption, numbers between spaces may be something else, so they must carry on along the axis. */
  accepts(row: OutputCell[], { spaced }: Line): boolean {
    const { axis, score } = this.header;
    return !this.#interrupted || this.continues(row) || (axis === undefined && !spaced && score > 0);
  }

  skip(line?: Line): void {
    this.#interrupted = true;
    if (line?.cells.every(looksNumeric) && this.#damaged.length < 100) this.#damaged.push(line);
  }

  /** A damaged row before it goes in as text, so that the matching reports it and does not interpolate across it. */
  add(row: OutputCell[]): void {
    const { axis } = this.header;
    for (const { text, cells } of this.#damaged) {
      const x = axis === undefined ? undefined : cells.at(axis);
      const isStray = axis !== undefined && typeof x === 'number' && !(this.continues(cells) && rises(x, row[axis]));
      if (!isStray) this.#columns.forEach((column, index) => column.push(index === axis ? (x ?? text) : text.trim()));
    }
    this.#columns.forEach((column, index) => column.push(row[index]));
    [this.#interrupted, this.#damaged] = [false, []];
  }

  build(source: string): OutputTable {
    return { source, names: this.header.names, columns: this.#columns.map(columnOf) };
  }
}

class TableFinder {
  /** The latest tables of each header, or of each width where there is no header. */
  readonly #tables = new Map<string, TableBuilder[]>();
  readonly #names: Set<string>;
  readonly #axes: Set<string>;
  /** Matches any line that may hold a sought name. */
  readonly #mentionsName: RegExp;
  /** The tables that may still grow: one with a sought header, and one of any other kind. */
  #wanted: TableBuilder | undefined;
  #other: TableBuilder | undefined;
  /** The likeliest sought header since the last row, and the line before this one. */
  #header: Header | undefined;
  #previous = '';

  constructor(private readonly sought: Sought) {
    [this.#names, this.#axes] = [new Set(sought.names.map(nameKey)), new Set(sought.axes.map(nameKey))];
    const words = [...this.#names].map((key) => /^[a-z\d]*/.exec(key)?.[0]);
    this.#mentionsName = new RegExp(String.raw`[^\t -~]|(?<![a-z\d])(${words.join('|')})(?![a-z\d])`, 'i');
  }

  get tables(): TableBuilder[] {
    // A single line of bare numbers beside a longer table of that width is a message.
    const worthKeeping = (all: TableBuilder[]) => all.filter(({ header, rows }) => header.names ?? rows > 1);
    return [...this.#tables.values()].flatMap((all) => (worthKeeping(all).length > 0 ? worthKeeping(all) : all));
  }

  push(text: string): void {
    if (isRule(text) && text.trim() !== '') return;
    // A long log comes before most tables, and splitting each of its lines would take seconds.
    if (!this.#wanted && !this.#header && startsWithWord(text) && !this.#mentionsName.test(text)) {
      this.#other?.skip();
      this.#previous = text;
      return;
    }
    const line = text.trim() === '' || /^\s*[{[]/.test(text) ? undefined : readLine(text);
    const table = line && (this.#addWanted(line) ?? this.#addOther(line));
    for (const open of [this.#wanted, this.#other]) if (open !== table) open?.skip(line);
    if (table && table === this.#wanted) this.#header = undefined;
    if (line && !table) this.#noteHeader(text);
    if (line) this.#previous = table ? '' : text;
  }

  #noteHeader(text: string): void {
    for (const names of readHeaders(text).reverse()) {
      const keys = names.map(nameKey);
      const checked = keys.flatMap((key, column) => (this.#names.has(key) ? column : []));
      if (checked.length < (this.#header?.score ?? 1)) continue;
      if (names.some((name, column) => !checked.includes(column) && showsMessage(name))) continue;
      const axis = checked.find((column) => this.#axes.has(keys[column]));
      this.#header = { names, checked, score: checked.length, axis };
    }
  }

  #addWanted(line: Line): TableBuilder | undefined {
    const [header, table] = [this.#header, this.#wanted];
    const first = header && rowOf(header, line);
    const next = table && rowOf(table.header, line);
    // A header that is printed again on each page, or a message that names a column, does not start a new table.
    const isSame =
      header && table && (header.score < table.header.score || String(header.names) === String(table.header.names));
    if (next && (first ? isSame && table.continues(next) : table.accepts(next, line))) {
      table.add(next);
      return table;
    }
    return first && (this.#wanted = this.#start(header, first));
  }

  #addOther(line: Line): TableBuilder | undefined {
    const { cells } = line;
    if (!cells.every(isValue) || cells.every((cell) => cell === null)) return undefined;
    const table = this.#other;
    const next = table && rowOf(table.header, line);
    if (next && table.accepts(next, line)) {
      table.add(next);
      return table;
    }
    const isHeader = (names: string[]) => names.length === cells.length && !names.some(showsMessage);
    const names = this.#previous === '' ? undefined : readHeaders(this.#previous).find(isHeader);
    const header = { names, checked: [...cells.keys()], score: 0, axis: this.#axes.size > 0 ? 0 : undefined };
    return (this.#other = this.#start(header, cells));
  }

  #start(header: Header, row: OutputCell[]): TableBuilder {
    const table = new TableBuilder(header, row);
    const kind = JSON.stringify(header.names ?? row.length);
    const earlier = (this.#tables.get(kind) ?? []).filter(({ rows }) => header.names ?? rows > 1);
    // Deleting first moves this kind to the end of the map, which keeps the kinds in the order last written.
    this.#tables.delete(kind);
    this.#tables.set(kind, [...earlier, table].slice(-this.sought.count - 1));
    return table;
  }
}

/** Rows are separated by commas, semicolons, tabs, bars or spaces. A later table comes later in the list. */
export function textTables(text: string, source: string, sought: Sought): OutputTable[] {
  const finder = new TableFinder(sought);
  for (const line of text.split('\n')) finder.push(line);
  return finder.tables.map((table) => table.build(source));
}
