// Numbers as programs and spreadsheets write them. 1,234 may be either of two numbers, and is never guessed at.

import { quote } from '../file/wording.js';

export type DecimalMark = 'point' | 'comma';

/** An error in one cell. The caller adds the file, the line and the column. */
export class CellError extends Error {}

function pattern(decimal: string, group: string): RegExp {
  const whole = String.raw`(?:\d+|[1-9]\d{0,2}(?:[${group} '’]\d{3})+)`;
  return new RegExp(String.raw`^[-+]?(?:${whole}(?:[${decimal}]\d*)?|[${decimal}]\d+)(?:[ed][-+]?\d+)?$`, 'i');
}

const patterns = { point: pattern('.', ','), comma: pattern(',', '.') };
const NO_NUMBER = /^(?:[-+]?(?:nan|inf|infinity|∞)|n\/?a|null|none|#n\/a|#num!|#div\/0!|#value!)$/i;

/** Whether the text is the usual way to write that a computation gave no number. */
export function isNoNumber(text: string): boolean {
  return NO_NUMBER.test(text.trim());
}

/** Full-width digits, no-break spaces and the typographic minus become plain. NFKC would also turn 10² into 102. */
function toAscii(text: string): string {
  return text
    .replace(/[\uFF01-\uFF5E\u00A0\u2009\u202F]/g, (sign) => sign.normalize('NFKC'))
    .replaceAll('−', '-')
    .trim();
}

function readAs(text: string, mark: DecimalMark): number | undefined {
  if (text.length > 400 || !patterns[mark].test(text)) return undefined;
  const digits = mark === 'point' ? text.replace(/[, '’]/g, '') : text.replace(/[. '’]/g, '').replace(',', '.');
  return Number(digits.replace(/d/i, 'e'));
}

/** The decimal mark of a cell that is a number with one mark only, such as 0,5. */
export function impliedMark(cell: string): DecimalMark | undefined {
  const text = toAscii(cell);
  const [point, comma] = [patterns.point.test(text), patterns.comma.test(text)];
  if (point === comma) return undefined;
  return point ? 'point' : 'comma';
}

export interface NumberStyle {
  mark: DecimalMark | undefined;
  /** Why the mark is what it is, for messages. */
  because: string;
  /** The user stated the mark, so the other sign can only separate thousands. */
  stated: boolean;
}

/** Gives undefined for text that is no number in any style. */
export function readNumber(cell: string, { mark, because, stated }: NumberStyle): number | undefined {
  const text = toAscii(cell);
  const readings = { point: readAs(text, 'point'), comma: readAs(text, 'comma') };
  if (readings.point === readings.comma) return readings.point;
  if (readings.point === undefined || readings.comma === undefined) {
    const own = readings.point === undefined ? 'comma' : 'point';
    if (mark === undefined || mark === own) return readings[own];
    throw new CellError(`${quote(cell)} is written for a decimal ${own}, but ${because}. Use one style throughout.`);
  }
  if (mark && (stated || text.includes(mark === 'point' ? '.' : ','))) return readings[mark];
  throw new CellError(
    `${quote(cell)} is ${readings.point} with a decimal point and ${readings.comma} with a decimal comma. ` +
      'Say which with --decimal point or --decimal comma.',
  );
}

export function requireNumber(cell: string | number | boolean, style: NumberStyle): number {
  const number = typeof cell === 'string' ? readNumber(cell, style) : cell;
  if (typeof number === 'number') return number;
  throw new CellError(`${quote(cell)} is not a number. Write it as in -1.5 or 2e-6, with no unit, or remove the row.`);
}

/** Spreadsheets keep 15 digits, and a file that went through one still means the same numbers. */
export function rounded(value: number): number {
  return Number.isSafeInteger(value) ? value : Number(value.toPrecision(15));
}
