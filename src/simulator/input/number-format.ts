import type { ParameterValue } from '../../search/types.js';
import { AttemptFailure } from '../runner/protocol.js';

/** printf's formats without the %: flags, width, precision and a letter. D is Fortran's double precision. */
export const FORMAT = /^([-+0]*)([1-9]\d{0,2})?(?:\.(\d{1,2}))?([dfeEgGDs])$/;

/** At least two digits in the exponent, as C and Fortran write it. */
const exponential = (value: number, digits: number) =>
  value.toExponential(digits).replace(/e([+-])(\d)$/, (_, sign: string, digit: string) => `e${sign}0${digit}`);

/** toFixed turns to exponents from 1e21. */
const fixed = (value: number, digits: number) =>
  value < 1e21 ? value.toFixed(digits) : `${BigInt(value)}${(0).toFixed(digits).slice(1)}`;

function general(value: number, digits: number): string {
  const exponent = Number(value.toExponential(digits - 1).split('e')[1]);
  const text = exponent < -4 || exponent >= digits ? exponential(value, digits - 1) : value.toPrecision(digits);
  return text.includes('.') ? text.replace(/\.?0*(?=e|$)/, '') : text;
}

/** Without a precision, as many digits as it takes to read the same number back. */
function magnitude(value: number, letter: string, precision: number | undefined): string {
  const [mantissa, exponent] = value.toExponential().split('e');
  const digits = mantissa.replace('.', '').length;
  if (letter === 'd') return fixed(value, 0);
  if (letter === 'f') {
    if (precision !== undefined) return fixed(value, precision);
    if (Number(exponent) < 0) return `0.${'0'.repeat(-Number(exponent) - 1)}${mantissa.replace('.', '')}`;
    return Number.isInteger(value) ? fixed(value, 1) : String(value);
  }
  const text = /g/i.test(letter)
    ? precision === undefined
      ? String(value)
      : general(value, Math.max(1, precision))
    : precision === undefined
      ? `${digits === 1 ? `${mantissa}.0` : mantissa}e${exponent[0]}${exponent.slice(1).padStart(2, '0')}`
      : exponential(value, precision);
  return letter === 'D' ? text.replace('e', 'D') : /[EG]/.test(letter) ? text.toUpperCase() : text;
}

/** The text in the width of a format, so that the columns after it keep their places. */
export function padded(text: string, format: string | undefined): string {
  const [, flags = '', width = '0'] = (FORMAT.exec(format ?? '') ?? []) as (string | undefined)[];
  return flags.includes('-') ? text.padEnd(Number(width)) : text.padStart(Number(width));
}

export function formatValue(name: string, value: ParameterValue, format: string | undefined): string {
  const parts = FORMAT.exec(format ?? '');
  if (!parts) return String(value);
  const [, flags = '', width = '0', precision, letter = 's'] = parts as (string | undefined)[];
  let text = String(value);
  if (letter !== 's') {
    if (typeof value !== 'number' || (letter === 'd' && !Number.isInteger(value))) {
      const needed = letter === 'd' ? 'an integer' : 'a number';
      throw new AttemptFailure(`the format ${parts[0]} needs ${needed}, but ${name} is ${JSON.stringify(value)}`);
    }
    const sign = value < 0 ? '-' : flags.includes('+') ? '+' : '';
    const digits = magnitude(Math.abs(value), letter, precision === undefined ? undefined : Number(precision));
    const zeroPadded = flags.includes('0') && !flags.includes('-');
    text = sign + (zeroPadded ? digits.padStart(Number(width) - sign.length, '0') : digits);
  }
  return padded(text, format);
}
