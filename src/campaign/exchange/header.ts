import { fold } from '../file/wording.js';

type ColumnName = (wanted: string) => string | undefined;

/** "Wing Span" and wing_span are one name. */
export function foldName(name: string): string {
  return fold(name).replace(/\s+/g, '_');
}

/**
 * Assigns columns to names, each column at most once. `claim` looks for the column `columnName(name)` of each wanted
 * name that `found` still lacks, and adds its position to `found`.
 */
export class Header {
  private readonly free: Set<{ name: string; folded: string; column: number }>;
  private readonly claimed = new Set<string>();

  constructor(names: string[]) {
    this.free = new Set(names.map((name, column) => ({ name, folded: foldName(name), column })));
  }

  /** Exact names go first, since a and A may be two parameters. */
  claim(found: Map<string, number>, wanted: string[], columnName: ColumnName): void {
    this.claimExact(found, wanted, columnName);
    this.claimBy('folded', found, wanted, columnName);
  }

  claimExact(found: Map<string, number>, wanted: string[], columnName: ColumnName): void {
    this.claimBy('name', found, wanted, columnName);
  }

  unclaimed(pattern: RegExp) {
    return [...this.free].filter(({ folded }) => pattern.test(folded));
  }

  /** A claimed name that heads another column too. */
  repeated(): string | undefined {
    return [...this.free].find(({ name }) => this.claimed.has(name))?.name;
  }

  private claimBy(form: 'name' | 'folded', found: Map<string, number>, wanted: string[], columnName: ColumnName): void {
    const byName = new Map([...this.free].reverse().map((entry) => [entry[form], entry]));
    for (const name of wanted) {
      const sought = found.has(name) ? undefined : columnName(name);
      const entry = sought === undefined ? undefined : byName.get(form === 'name' ? sought : foldName(sought));
      if (!entry || !this.free.delete(entry)) continue;
      found.set(name, entry.column);
      this.claimed.add(entry.name);
    }
  }
}
