import type { ParameterValue } from '../../search/types.js';

export function number(value: number, digits = 5): string {
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e6) return String(value);
  if (size >= 1e-3 && size < 1e6) return String(Number(value.toPrecision(digits)));
  return value.toExponential(digits - 1).replace(/\.?0*e\+?/, 'e');
}

export function valueText(value: ParameterValue, digits?: number): string {
  if (typeof value !== 'number') return value === '' ? '""' : String(value);
  return Number.isSafeInteger(value) ? String(value) : number(value, digits);
}

export const grouped = (amount: number): string => amount.toLocaleString('en');
export const countOf = (amount: number, noun: string): string => `${grouped(amount)} ${noun}${amount === 1 ? '' : 's'}`;
export const formatPercent = (share: number): string => `${Math.round(100 * share)}%`;

export function formatTimeSpan(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.max(0, Math.round(milliseconds))} ms`;
  if (milliseconds < 59_950) return `${Number((milliseconds / 1000).toFixed(1))} s`;
  const [seconds, minutes, hours] = [1e3, 6e4, 3.6e6].map((unit) => Math.round(milliseconds / unit));
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  if (minutes < 1440) return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

export const formatDateTime = (time: number | string): string =>
  new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'long' });

export const truncateText = (text: string, length: number): string =>
  text.length > length ? `${text.slice(0, length - 1)}…` : text;

/** Cuts out the middle of a name, because the names of parameters often differ only in how they end. */
export function shortenName(name: string, length: number): string {
  const tail = Math.floor(length / 3);
  return name.length > length ? truncateText(name, length - tail) + name.slice(-tail) : name;
}

/** At most `most` of the items, evenly spread, with the first and the last among them. */
export function sampleEvenly<T>(items: readonly T[], most: number): T[] {
  if (items.length <= most) return [...items];
  return Array.from({ length: most }, (_, k) => items[Math.round((k * (items.length - 1)) / (most - 1))]);
}
