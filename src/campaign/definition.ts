import type { SearchOptions } from '../search/options/fields.js';
import { InputError } from './errors.js';

const MOST_SHOWN = 10;

/** Refuses a campaign file that defines another search than the stored campaign's. Only the budget may differ. */
export function checkSameDefinition(name: string, stored: SearchOptions, file: SearchOptions): void {
  const found = differences(comparable(stored), comparable(file), []);
  if (found.length === 0) return;
  const shown =
    found.length > MOST_SHOWN ? [...found.slice(0, MOST_SHOWN), `${found.length - MOST_SHOWN} more`] : found;
  throw new InputError(
    [
      `The campaign file differs from the stored campaign "${name}":`,
      ...shown.map((difference) => `  ${difference}`),
      'Undo the change, or give the campaign a new name. `gpso export` and `gpso import` carry results over.',
    ].join('\n'),
  );
}

function comparable(search: SearchOptions): object {
  const withDefaults = ([name, parameter]: [string, object]) =>
    [name, 'min' in parameter ? { scale: 'linear', type: 'real', ...parameter } : parameter] as const;
  const parameters = Object.fromEntries(Object.entries(search.parameters).map(withDefaults));
  return { ...search, parameters, budget: 0, constraints: search.constraints.map(withoutSpaces).sort() };
}

const withoutSpaces = (text: string) => text.replace(/\s*([-+*<>=]+)\s*/g, '$1').trim();

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const show = (value: unknown) => (value === undefined ? 'absent' : JSON.stringify(value));

function differences(stored: unknown, file: unknown, path: string[]): string[] {
  if (!isObject(stored) || !isObject(file)) {
    return stored === file ? [] : [`${path.join('.')}: stored ${show(stored)}, file ${show(file)}`];
  }
  const [before, after] = [new Map(Object.entries(stored)), new Map(Object.entries(file))];
  const keys = new Set([...before.keys(), ...after.keys()]);
  return [...keys].flatMap((key) => differences(before.get(key), after.get(key), [...path, key]));
}
