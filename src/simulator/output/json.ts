import { AttemptFailure } from '../runner/protocol.js';
import { quote } from './text.js';

const PATH_STEP = /\[(-?\d+)\]|\["([^"]*)"\]|\['([^']*)'\]|(?:^|\.)([^.[\]]+)/gy;

/** The keys and indices of a path such as `$.runs[-1]["a.b"]`, or null if it is not one. */
export function parseJsonPath(path: string): (string | number)[] | null {
  const bare = path.replace(/^\$(?=$|[.[])/, '');
  const steps = [...bare.matchAll(PATH_STEP)] as (string | undefined)[][];
  if (steps.map(([whole]) => whole).join('') !== bare) return null;
  return steps.map(([, index, ...keys]) => keys.find((key) => key !== undefined) ?? Number(index));
}

export function lookUp(document: unknown, path: string, source: string): unknown {
  let value = document;
  for (const step of parseJsonPath(path) ?? [path]) {
    const key = typeof step === 'number' && step < 0 && Array.isArray(value) ? value.length + step : step;
    if (typeof value !== 'object' || value === null || !Object.hasOwn(value, key)) {
      throw new AttemptFailure(`the JSON in ${source} has no ${quote(path)}`);
    }
    value = (value as Record<string, unknown>)[key];
  }
  return value;
}

/** Python writes NaN and Infinity, which JSON lacks; one such field must not hide the others. */
function parseLeniently(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    const mark = '\uE000';
    const marked = text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|(NaN|-?Infinity)/g, (whole, word?: string) =>
      word ? `"${mark}${word}"` : whole,
    );
    return JSON.parse(marked, (_, value: unknown) =>
      typeof value === 'string' && value.startsWith(mark) ? Number(value.slice(1)) : value,
    );
  }
}

/** The JSON object or array that ends a text: its last line, an indented block, or all of it. */
export function lastDocument(text: string): unknown {
  const trimmed = text.trim();
  const lastBlock = trimmed.lastIndexOf(trimmed.endsWith(']') ? '\n[' : '\n{');
  for (const start of new Set([trimmed.lastIndexOf('\n') + 1, lastBlock + 1, 0])) {
    try {
      const document = parseLeniently(trimmed.slice(start));
      if (typeof document === 'object' && document !== null) return document;
    } catch {
      // The document may start earlier.
    }
  }
  return undefined;
}
