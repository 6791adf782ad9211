// Reads an attempt's result and metrics, each from where the objective says it is.
import { FormulaError, parseFormula } from '../../campaign/formula.js';
import type { Reading } from '../../campaign/objective.js';
import { AttemptFailure, messageOf, type RunResult } from '../runner/protocol.js';
import { readOutputs } from '../tables/read-outputs.js';
import { adviseOnResult } from './advice.js';
import type { AttemptOutput } from './attempt-output.js';
import { lastDocument, lookUp } from './json.js';
import { fieldsOf, finiteNumber, isRecord, namedNumbers, parseNumber, unquoted, withoutRIndex } from './numbers.js';
import type { StreamScanner } from './stream-scanner.js';
import { lastLine, quote } from './text.js';

type Fields = Map<string, unknown>;

const sourceOf = ({ file }: Reading) => file ?? 'standard output';

export function describeReading(reading: Reading): string {
  if (reading.formula !== undefined) return `the formula ${reading.formula}`;
  if (reading.regex !== undefined) return `the last match of /${reading.regex}/ in ${sourceOf(reading)}`;
  if (reading.json !== undefined) return `${reading.json} in the JSON of ${sourceOf(reading)}`;
  return `the last line of ${sourceOf(reading)}`;
}

function extract(scanner: StreamScanner, reading: Reading): unknown {
  const source = sourceOf(reading);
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
    return parseNumber(withoutRIndex(line), describeReading(reading));
  const document = lastDocument(scanner.text);
  if (document !== undefined)
    return reading.json === undefined ? document : unquoted(lookUp(document, reading.json, source));
  const size = scanner.truncated ? ` of at most ${limit}` : '';
  throw new AttemptFailure(`${source} does not end in valid JSON${size}; its last line is ${quote(line)}`);
}

/** The numbers of one command. Each is read when first needed, so a formula may use any of the others. */
class NumberReader {
  readonly #metrics: Map<string, Reading>;
  readonly #read = new Map<string, Promise<number>>();
  #result: Promise<Fields> | undefined;

  constructor(private readonly output: AttemptOutput) {
    this.#metrics = new Map(output.task.readings.metrics);
  }

  result(): Promise<Fields> {
    return (this.#result ??= this.#readResult());
  }

  metric(name: string, reading: Reading): Promise<number> {
    const number =
      this.#read.get(name) ??
      this.#value(reading)
        .then((value) => finiteNumber(value, describeReading(reading)))
        .catch((error: unknown) => {
          throw new AttemptFailure(`metric ${quote(name)}: ${messageOf(error)}`);
        });
    this.#read.set(name, number);
    return number;
  }

  async #readResult(): Promise<Fields> {
    const { output } = this;
    const { readings, requiredNumbers } = output.task;
    const { result, outputs } = readings;
    if (!result) {
      // A fit may print further numbers as JSON, beside its table or with it.
      const document = outputs && output.documents(output.stdout).findLast(isRecord);
      return fieldsOf(document ?? {});
    }
    if ((result.formula ?? result.regex ?? result.json) !== undefined) return fieldsOf(await this.#value(result));
    const scanner = await output.scan(result.file);
    try {
      const fields = fieldsOf(extract(scanner, result));
      // A program that puts the needed numbers in quotes does so with its other numbers too.
      const quotes = requiredNumbers.some((name) => typeof fields.get(name) === 'string');
      return quotes ? new Map([...fields].map(([name, value]) => [name, unquoted(value)])) : fields;
    } catch (error) {
      throw new AttemptFailure(adviseOnResult(messageOf(error), scanner.text, sourceOf(result), output));
    }
  }

  async #value(reading: Reading): Promise<unknown> {
    if (reading.formula === undefined) return extract(await this.output.scan(reading.file), reading);
    const { params, parameterNames } = this.output.task;
    const formula = parseFormula(reading.formula, [...this.#metrics.keys(), ...parameterNames]);
    const values = new Map<string, number>();
    for (const name of formula.names) {
      const metric = this.#metrics.get(name);
      if (metric) values.set(name, await this.metric(name, metric));
      else if (Object.hasOwn(params, name)) values.set(name, Number(params[name]));
      else if (!parameterNames.includes(name))
        values.set(name, finiteNumber((await this.result()).get(name), quote(name)));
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

/** A metric that the goal and the constraints do not need goes to `warn` if it cannot be read, and fails no attempt. */
async function commandFields(output: AttemptOutput, warn: (message: string) => void): Promise<Fields> {
  const { readings, requiredNumbers } = output.task;
  const reader = new NumberReader(output);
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

/** The result of a command or module that has ended well. Throws AttemptFailure if there is none. */
export async function readAttempt(output: AttemptOutput, warn: (message: string) => void): Promise<RunResult> {
  const { task, returned } = output;
  const plan = task.readings.outputs;
  await output.checkFailIf();
  const outputs = plan && (await readOutputs(plan.sources, plan.sought, output));
  // The result of a fit's module need hold no numbers besides its table.
  const fields = returned
    ? fieldsOf(plan && !isRecord(returned.value) ? {} : returned.value)
    : await commandFields(output, warn);
  return { status: 'completed', numbers: namedNumbers(fields, task.requiredNumbers), ...(outputs && { outputs }) };
}
