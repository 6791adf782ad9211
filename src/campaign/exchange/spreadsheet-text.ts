// A spreadsheet runs a cell such as =1+1 as a formula, even in quotes. An apostrophe in front keeps it text.

/** Text that already starts with an apostrophe gets another, so that taking one off is always right. */
const NEEDS_ESCAPE = /^(?:\s*[=+\-@＝＋－＠]|['\t\r\n])/;

export function escapeFormula(text: string): string {
  return NEEDS_ESCAPE.test(text) ? `'${text}` : text;
}

export function unescapeFormula(text: string): string {
  return text.startsWith("'") && NEEDS_ESCAPE.test(text.slice(1)) ? text.slice(1) : text;
}
