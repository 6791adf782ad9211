import { InputError } from '../../campaign/errors.js';
import { loadCampaignFile } from '../../campaign/file/load.js';
import { Search } from '../../search/search.js';
import { trialSeed } from '../../search/trials/history.js';
import type { Params } from '../../search/types.js';
import type { AttemptDescription, AttemptResult } from '../../simulator/contract.js';
import { checkObjective, describeAttempt, openSimulator } from '../../simulator/open.js';
import { formatDuration } from '../../system/duration.js';
import { EXIT_FAILED } from '../failure.js';
import type { StorageFlags } from '../flags.js';
import { simulatorSetup } from '../simulator-setup.js';
import { watchSignals } from '../signals.js';
import { openBackend, redisUrl, workFolder } from '../target.js';
import { count, print, say, table } from '../text.js';

const MOST_FILE_LINES = 40;

export async function check(path: string, flags: StorageFlags): Promise<void> {
  const file = await loadCampaignFile(path);
  const { name, search } = file;
  const setup = simulatorSetup(file, workFolder(flags, name, file));
  await checkObjective(setup);
  const trial = new Search(search).ask();
  if (!trial) throw new InputError(`${path}: no setting of the parameters keeps the constraints.`);
  const backend = redisUrl(flags) === undefined ? undefined : await openBackend(flags);
  const parameters = count(setup.parameterNames.length, 'parameter');
  print(
    `The file is valid: "${name}", ${parameters}, ${count(search.budget, 'trial')}, ${search.strategy.name} strategy.`,
  );
  if (backend) print(`Redis at ${backend.location} answers.`);
  for (const risk of (await backend?.risks()) ?? []) say(`warning: ${risk}`);

  const request = { trialId: trial.id, attempt: 1, seed: trialSeed(search.seed, trial.id), params: trial.params };
  const description = await describeAttempt(setup, request);
  print(describeSent(trial.params, description));
  const interruption = watchSignals();
  const simulator = await openSimulator(setup);
  const start = performance.now();
  const result = await simulator.run(request, interruption.signal).finally(() => simulator.close());
  print(describeRead(result, description, performance.now() - start));
  process.exitCode = interruption.exitCode() ?? (result.status === 'completed' ? 0 : EXIT_FAILED);
}

function excerpt(title: string, lines: string[]): string {
  return [`\n${title}:`, ...lines.map((line) => `  ${line}`)].join('\n');
}

function describeSent(params: Params, { command, module, directory, env, files }: AttemptDescription): string {
  const rows = [
    ['parameters', JSON.stringify(params)],
    command
      ? ['command', command.map((word) => (/^[\w./=:+,-]+$/.test(word) ? word : JSON.stringify(word))).join(' ')]
      : ['module', module ?? ''],
    ['directory', directory],
    ...Object.entries(env).map(([variable, value], index) => [
      index === 0 ? 'environment' : '',
      `${variable}=${value}`,
    ]),
  ];
  const rendered = files.map(({ name, text }) => {
    const lines = text.trimEnd().split('\n');
    const rest = lines.length - MOST_FILE_LINES;
    return excerpt(`File ${name}`, rest > 0 ? [...lines.slice(0, MOST_FILE_LINES), `(${rest} more lines)`] : lines);
  });
  return [`\nSent:\n${table(rows, '  ')}`, ...rendered].join('\n');
}

function describeRead(result: AttemptResult, { readings }: AttemptDescription, milliseconds: number): string {
  const took = formatDuration(milliseconds);
  const parts =
    result.log.trim() === ''
      ? []
      : [excerpt('End of its output', result.log.trimEnd().split('\n').slice(-MOST_FILE_LINES))];
  if (result.status === 'completed') {
    const sourceOf = (name: string) => readings.find((reading) => reading.name === name)?.source ?? '';
    const rows = Object.entries(result.numbers).map(([name, value]) => [name, String(value), sourceOf(name)]);
    parts.push(`\nRead, after ${took}:\n${table(rows, '  ')}`);
  } else parts.push(`\nThe trial failed after ${took}: ${'reason' in result ? result.reason : 'it was interrupted'}`);
  if (result.directory) parts.push(`Its work directory is kept: ${result.directory}`);
  return parts.join('\n');
}
