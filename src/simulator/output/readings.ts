import { createReadStream, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Reading } from '../../campaign/objective.js';
import { AttemptFailure, messageOf, type Task, type Readings } from '../runner/protocol.js';
import { lastDocument, lookUp } from './json.js';
import { fieldsOf, finiteNumber, namedNumbers, parseNumber } from './numbers.js';
import { StreamScanner } from './stream-scanner.js';
import { quote } from './text.js';

export const allReadings = ({ result, metrics }: Readings): Reading[] => [
  ...(result ? [result] : []),
  ...metrics.map(([, reading]) => reading),
];

/** One scanner serves all the readings of a file, or of standard output. */
export const scannerFor = (readings: Readings, file?: string): StreamScanner =>
  new StreamScanner(allReadings(readings).filter((reading) => reading.file === file));

const sourceOf = ({ file }: Reading) => file ?? 'standard output';

export function describeReading(reading: Reading): string {
  if (reading.regex !== undefined) return `the last match of /${reading.regex}/ in ${sourceOf(reading)}`;
  if (reading.json !== undefined) return `${reading.json} in the JSON of ${sourceOf(reading)}`;
  return `the last line of ${sourceOf(reading)}`;
}

function extract(output: StreamScanner, reading: Reading): unknown {
  const source = sourceOf(reading);
  if (reading.regex !== undefined) {
    const match = output.lastMatch(reading.regex);
    if (match === undefined) throw new AttemptFailure(`nothing in ${source} matches /${reading.regex}/`);
    return parseNumber(match, describeReading(reading));
  }
  const text = output.text.trimEnd();
  const line = text.slice(text.lastIndexOf('\n') + 1);
  const limit = `${output.capacity / 2 ** 20} MiB`;
  if (line === '') {
    throw new AttemptFailure(output.truncated ? `the last line of ${source} is over ${limit}` : `${source} is empty`);
  }
  if (reading.json === undefined && !line.endsWith('}')) return parseNumber(line, describeReading(reading));
  const document = lastDocument(text);
  if (document !== undefined) return reading.json === undefined ? document : lookUp(document, reading.json, source);
  const size = output.truncated ? ` of at most ${limit}` : '';
  throw new AttemptFailure(`${source} does not end in valid JSON${size}; its last line is ${quote(line)}`);
}

async function readFile({ directory, readings }: Task, file: string): Promise<StreamScanner> {
  const path = join(directory, file);
  const output = scannerFor(readings, file);
  try {
    if (!statSync(path).isFile()) throw new Error('it is not a file');
    for await (const chunk of createReadStream(path)) output.push(chunk as Buffer);
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new AttemptFailure(
      missing ? `the command did not write ${file}` : `cannot read ${file}: ${messageOf(error)}`,
    );
  }
  output.end();
  return output;
}

/** A metric that the goal and the constraints do not need goes to `warn` if it cannot be read, and fails no attempt. */
export async function readNumbers(
  task: Task,
  standardOutput: StreamScanner,
  warn: (message: string) => void,
): Promise<Record<string, number>> {
  const files = new Map<string, Promise<StreamScanner>>();
  const read = async (reading: Reading) => {
    const { file } = reading;
    if (file === undefined) return extract(standardOutput, reading);
    const output = files.get(file) ?? readFile(task, file);
    files.set(file, output);
    return extract(await output, reading);
  };
  const { result, metrics } = task.readings;
  const fields = fieldsOf(result ? await read(result) : {});
  for (const [name, reading] of metrics) {
    try {
      fields.set(name, finiteNumber(await read(reading), describeReading(reading)));
    } catch (error) {
      const problem = `metric ${quote(name)}: ${messageOf(error)}`;
      if (task.requiredNumbers.includes(name)) throw new AttemptFailure(problem);
      warn(`left out ${problem}`);
    }
  }
  return namedNumbers(fields, task.requiredNumbers);
}
