// Formats `gpso export --draws`, which has one row for each draw from a fit's posterior.
import type { Draw } from '../../search/inference/types.js';
import type { SearchOptions } from '../../search/options/fields.js';
import { cellText, csvText, jsonRowsText, type ExportFormat } from './format-trials.js';
import { parameterText } from './parameter-cells.js';

/** ArviZ indexes draws by these. There is one chain, since more would only make its R-hat look like a real test. */
const INDEX_COLUMNS = ['chain', 'draw'];

/** Each name stays as it is unless it is `taken`. It then gets the prefix, as often as it takes to be unique. */
function uniqueColumns(names: string[], prefix: string, taken: string[]): string[] {
  const used = new Set([...taken, ...names]);
  return names.map((name) => {
    if (!taken.includes(name)) return name;
    let column = name;
    while (used.has(column)) column = prefix + column;
    used.add(column);
    return column;
  });
}

/** Fixed parameters are left out, as they are not drawn. One that is inactive in a draw has an empty cell. */
export function formatDraws(search: SearchOptions, draws: Draw[], format: ExportFormat): string {
  const parameters = Object.entries(search.parameters).filter(([, parameter]) => !('value' in parameter));
  const metrics = [...new Set(draws.flatMap(({ predictions }) => Object.keys(predictions)))];
  const header = [...INDEX_COLUMNS];
  header.push(
    ...uniqueColumns(
      parameters.map(([name]) => name),
      'params_',
      header,
    ),
  );
  header.push(...uniqueColumns(metrics, 'metrics_', header));

  if (format === 'json') {
    const rows = draws.map(({ params, predictions }, index) => {
      const cells = [
        0,
        index,
        ...parameters.map(([name]) => params[name]),
        ...metrics.map((name) => predictions[name]),
      ];
      return Object.fromEntries(header.map((column, at) => [column, cells.at(at) ?? null]));
    });
    return jsonRowsText(rows);
  }
  const rows = draws.map(({ params, predictions }, index) => [
    ...[0, index].map(cellText),
    ...parameters.map(([name, parameter]) => parameterText(parameter, params[name])),
    ...metrics.map((name) => cellText(predictions[name])),
  ]);
  return csvText([header.map(cellText), ...rows]);
}
