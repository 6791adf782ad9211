// Reads an attempt's result and metrics, each from where the objective says it is.
import { FormulaError, parseFormula } from '../../campaign/formula.js';
import type { NumberSource } from '../../campaign/objective.js';
import { MAX_NAME_LENGTH, MAX_NUMBERS_PER_RESULT } from '../../search/limits.js';
import { AttemptFailure, messageOf, type RunResult } from '../runner/protocol.js';
import { readOutputs } from '../tables/read-outputs.js';
import { adviseOnResult } from './advice.js';
import type { AttemptOutput } from './attempt-output.js';
import { lastJsonDocument, lookUpJsonPath } from './json.js';
import {
  resultFieldsOf,
  requireFiniteResult,
  isRecord,
  pickFiniteNumbers,
  parseNumber,
  unquoteNumber,
  stripRVectorPrefix,
} from './numbers.js';
import type { StreamScanner } from './stream-scanner.js';
import { lastLine, quoteExcerpt } from './text.js';

type ResultFields = Map<string, unknown>;

const sourceName = ({ file }: NumberSource) => file ?? 'standard output';

export function describeReading(reading: NumberSource): string {
  if (reading.formula !== undefined) return `the formula ${reading.formula}`;
  if (reading.regex !== undefined) return `the last match of /${reading.regex}/ in ${sourceName(reading)}`;
  if (reading.json !== undefined) return `${reading.json} in the JSON of ${sourceName(reading)}`;
  return `the last line of ${sourceName(reading)}`;
}

function extractReading(scanner: StreamScanner, reading: NumberSource): unknown {
  const source = sourceName(reading);
  if (reading.regex !== undefined) {
    const match = scanner.lastMatch(reading.regex);
    if (match === undefined) throw new AttemptFailure(`nothing in ${source} matches /${reading.regex}/`);
    return parseNumber(match, describeReading(reading));
  }
  const line = lastLine(scanner.text);
  const limit = `${scanner.capacity / 2 ** 20} MiB`;
  if (line === '') {
    throw new AttemptFailure(scanner.truncated ? `the last line of ${source} is over ${limit}` : `${source} is empty`);
  }
  if (reading.json === undefined && !line.endsWith('}'))
    return parseNumber(stripRVectorPrefix(line), describeReading(reading));
  const document = lastJsonDocument(scanner.text);
  if (document !== undefined)
    return reading.json === undefined ? document : unquoteNumber(lookUpJsonPath(document, reading.json, source));
  const size = scanner.truncated ? ` of at most ${limit}` : '';
  throw new AttemptFailure(`${source} does not end in valid JSON${size}; its last line is ${quoteExcerpt(line)}`);
}

/** Reads a command's result and metrics. Each is read when first needed, so a formula may use any of the others. */
class ResultAndMetricReader {
  readonly #metrics: Map<string, NumberSource>;
  readonly #metricValues = new Map<string, Promise<number>>();
  #result: Promise<ResultFields> | undefined;

  constructor(private readonly output: AttemptOutput) {
    this.#metrics = new Map(output.task.readings.metrics);
  }

  result(): Promise<ResultFields> {
    return (this.#result ??= this.#readResult());
  }

  metric(name: string, reading: NumberSource): Promise<number> {
    const number =
      this.#metricValues.get(name) ??
      this.#readValue(reading)
        .then((value) => requireFiniteResult(value, describeReading(reading)))
        .catch((error: unknown) => {
          throw new AttemptFailure(`metric ${quoteExcerpt(name)}: ${messageOf(error)}`);
        });
    this.#metricValues.set(name, number);
    return number;
  }

  async #readResult(): Promise<ResultFields> {
    const { output } = this;
    const { readings, requiredNumbers } = output.task;
    const { result, outputs } = readings;
    if (!result) {
      // A fit's command may print metrics too, in the last JSON object of its output.
      const document = outputs && output.jsonDocumentsIn(output.stdout).findLast(isRecord);
      return resultFieldsOf(document ?? {});
    }
    if ((result.formula ?? result.regex ?? result.json) !== undefined)
      return resultFieldsOf(await this.#readValue(result));
    const scanner = await output.scanFileOrStdout(result.file);
    try {
      const fields = resultFieldsOf(extractReading(scanner, result));
      // If the required numbers are quoted, as in "1.5", take the other quoted numbers for numbers too.
      const quotes = requiredNumbers.some((name) => typeof fields.get(name) === 'string');
      return quotes ? new Map([...fields].map(([name, value]) => [name, unquoteNumber(value)])) : fields;
    } catch (error) {
      throw new AttemptFailure(adviseOnResult(messageOf(error), scanner.text, sourceName(result), output));
    }
  }

  async #readValue(reading: NumberSource): Promise<unknown> {
    if (reading.formula === undefined) return extractReading(await this.output.scanFileOrStdout(reading.file), reading);
    const { params, parameterNames } = this.output.task;
    const formula = parseFormula(reading.formula, [...this.#metrics.keys(), ...parameterNames]);
    const values = new Map<string, number>();
    for (const name of formula.names) {
      const metric = this.#metrics.get(name);
      if (metric) values.set(name, await this.metric(name, metric));
      else if (Object.hasOwn(params, name)) values.set(name, Number(params[name]));
      else if (!parameterNames.includes(name))
        values.set(name, requireFiniteResult((await this.result()).get(name), quoteExcerpt(name)));
    }
    try {
      const value = formula.evaluate((name) => values.get(name));
      if (Number.isFinite(value)) return value;
      const inputs = [...values].map(([name, number]) => `${name} = ${number}`).join(', ');
      throw new FormulaError(`it gives ${value}${inputs && ` for ${inputs}`}`);
    } catch (error) {
      throw new AttemptFailure(`${describeReading(reading)}: ${messageOf(error)}`);
    }
  }
}

/**
 * Reads a command's result and metrics. An unreadable metric fails the attempt only if the goal or a constraint needs
 * it; otherwise it is reported to `warn`.
 */
async function readCommandResult(output: AttemptOutput, warn: (message: string) => void): Promise<ResultFields> {
  const { readings, requiredNumbers } = output.task;
  const reader = new ResultAndMetricReader(output);
  const fields = new Map(await reader.result());
  for (const [name, reading] of readings.metrics) {
    try {
      fields.set(name, await reader.metric(name, reading));
    } catch (error) {
      if (requiredNumbers.includes(name)) throw error;
      warn(`left out ${messageOf(error)}`);
    }
  }
  return fields;
}

/**
 * The numbers beside a fit's columns or residuals in its files of JSON. A file with more than there is `room` for gives
 * none: those are data, and must not fail the attempt.
 */
async function numbersInOutputFiles(output: AttemptOutput, room: number): Promise<[string, number][]> {
  const numbers: [string, number][] = [];
  for (const { file } of output.task.readings.outputs?.sources ?? []) {
    if (file === undefined) continue;
    const document = output.jsonDocumentsIn(await output.scanFileOrStdout(file)).findLast(isRecord) ?? {};
    const found = Object.entries(document).filter(
      (field): field is [string, number] => Number.isFinite(field[1]) && field[0].length <= MAX_NAME_LENGTH,
    );
    if (numbers.length + found.length <= room) numbers.push(...found);
  }
  return numbers;
}

/** Reads the result of a command or module that ended without error. Throws AttemptFailure if none is usable. */
export async function readAttempt(output: AttemptOutput, warn: (message: string) => void): Promise<RunResult> {
  const { task, returned } = output;
  const plan = task.readings.outputs;
  await output.checkFailIf();
  const outputs = plan && (await readOutputs(plan, output));
  // In a fit, a module may return just a table, with no named numbers.
  const fields = returned
    ? resultFieldsOf(plan && !isRecord(returned.value) ? {} : returned.value)
    : await readCommandResult(output, warn);
  const numbers = pickFiniteNumbers(
    new Map([...(await numbersInOutputFiles(output, MAX_NUMBERS_PER_RESULT - 1 - fields.size)), ...fields]),
    task.requiredNumbers,
  );
  return { status: 'completed', numbers, ...(outputs && { outputs }) };
}
