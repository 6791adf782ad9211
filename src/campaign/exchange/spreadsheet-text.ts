// A spreadsheet runs a cell such as =1+1 as a formula, even in quotes. An apostrophe in front keeps it text.

/** Text that already starts with an apostrophe gets another, so that taking one off is always right. */
const RISKY = /^(?:\s*[=+\-@＝＋－＠]|['\t\r\n])/;

export function guard(text: string): string {
  return RISKY.test(text) ? `'${text}` : text;
}

export function unguard(text: string): string {
  return text.startsWith("'") && RISKY.test(text.slice(1)) ? text.slice(1) : text;
}
