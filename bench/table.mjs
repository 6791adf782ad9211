const cell = (value) =>
  typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(3)) : String(value ?? '');
const printLine = (cells) => console.log(`| ${cells.join(' | ')} |`);

/** Prints objects as a Markdown table, and returns them. Each row of a generator is printed as soon as it is ready. */
export function printTable(rows) {
  const printed = [];
  for (const row of rows) {
    const columns = Object.keys(printed[0] ?? row);
    if (printed.length === 0) [columns, columns.map(() => '---')].forEach(printLine);
    printLine(columns.map((column) => cell(row[column])));
    printed.push(row);
  }
  console.log();
  return printed;
}
