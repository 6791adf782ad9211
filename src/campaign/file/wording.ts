// Helpers for messages about what a user wrote.

/** Short, and with control characters escaped so that a file cannot drive the terminal. */
export function quote(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (value instanceof Object) return Array.isArray(value) ? 'a list' : 'a mapping';
  return String(value);
}

export function listOf(values: readonly unknown[]): string {
  const shown = values
    .slice(0, 20)
    .map((value) => (/^[\w$.-]{1,60}$/.test(String(value)) ? String(value) : quote(value)));
  return shown.join(', ') + (values.length > shown.length ? ` and ${values.length - shown.length} more` : '');
}

/** Text without the differences that a reader overlooks: case, width, outer spaces and how accents are stored. */
export function fold(text: string): string {
  return text.normalize('NFKC').trim().toLowerCase();
}

export function commaAdvice(typed: string): string {
  const [decimal, whole] = [typed.replace(',', '.'), typed.replaceAll(',', '')];
  const grouped = /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(typed);
  if (!grouped) return `${quote(typed)} has a decimal comma. Write ${decimal}.`;
  return `${quote(typed)} has a comma in it. Write ${whole}${Number.isNaN(Number(decimal)) ? '' : ` or ${decimal}`}.`;
}
