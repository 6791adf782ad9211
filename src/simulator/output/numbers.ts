import { inspect } from 'node:util';
import { MAX_NUMBERS, MAX_NAME_LENGTH } from '../../search/limits.js';
import { AttemptFailure } from '../runner/protocol.js';
import { quote, shorten } from './text.js';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?$/i;
/** Fortran drops the letter to fit a three-digit exponent: 0.15-102. */
const BARE_EXPONENT = /^([+-]?\d?\.\d+)([+-]\d{3})$/;

/** Reads a decimal number and nothing else; `Number` would take "" for 0 and "0x10" for 16. */
export function parseNumber(text: string, subject: string): number {
  const decimal = text.trim().replace(BARE_EXPONENT, '$1e$2');
  const value = DECIMAL.test(decimal) ? Number(decimal.replace(/d/i, 'e')) : NaN;
  if (Number.isFinite(value)) return value;
  throw new AttemptFailure(`${subject} is ${quote(text.trim())}, which ${whyNotANumber(decimal)}`);
}

function whyNotANumber(text: string): string {
  if (DECIMAL.test(text) || /^[+-]?(nan|inf|infinity)$/i.test(text)) return 'is not a finite number';
  if (/^[+-]?\d[\d.]*,\d[\d,.]*(e[+-]?\d+)?$/i.test(text)) return 'is not a number: write a decimal point and no comma';
  return /^[+-]?0x/i.test(text) ? 'is not a decimal number' : 'is not a number';
}

const show = (value: unknown) =>
  typeof value === 'string'
    ? `the text ${quote(value)}`
    : shorten(inspect(value, { depth: 0, breakLength: Infinity, maxArrayLength: 5 }), 100);

const isFiniteNumber = (value: unknown): value is number => Number.isFinite(value);

export function finiteNumber(value: unknown, subject: string): number {
  if (isFiniteNumber(value)) return value;
  throw new AttemptFailure(`${subject} is ${show(value)}, not a finite number`);
}

/** The fields of a result, which is a bare number or an object. */
export function fieldsOf(result: unknown): Map<string, unknown> {
  const isObject = typeof result === 'object' && result !== null && !(Symbol.iterator in result);
  return new Map<string, unknown>(isObject ? Object.entries(result) : [['value', finiteNumber(result, 'the result')]]);
}

/** Keeps the finite numbers. Anything else is left out, unless it is required. */
export function namedNumbers(fields: Map<string, unknown>, required: readonly string[]): Record<string, number> {
  for (const name of required) {
    if (!fields.has(name)) {
      const found =
        fields.size === 0 ? 'it is empty' : `it has ${shorten([...fields.keys()].map(quote).join(', '), 200)}`;
      throw new AttemptFailure(`the result has no ${quote(name)}; ${found}`);
    }
    finiteNumber(fields.get(name), `the result's ${quote(name)}`);
  }
  const numbers = [...fields].filter((field): field is [string, number] => isFiniteNumber(field[1]));
  if (numbers.length > MAX_NUMBERS) {
    throw new AttemptFailure(`the result has ${numbers.length} named numbers; the limit is ${MAX_NUMBERS}`);
  }
  const long = numbers.find(([name]) => name.length > MAX_NAME_LENGTH);
  if (long) throw new AttemptFailure(`the name ${quote(long[0])} is longer than ${MAX_NAME_LENGTH} characters`);
  return Object.fromEntries(numbers);
}
