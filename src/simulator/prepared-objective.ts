import { basename, resolve } from 'node:path';
import { InputError } from '../campaign/errors.js';
import type { Reading } from '../campaign/objective.js';
import type { ParameterValue } from '../search/types.js';
import { locateProgram } from './command/program.js';
import type { AttemptRequest, SimulatorSetup } from './contract.js';
import { TextTemplate, type Values } from './input/placeholders.js';
import { isOutside, planStaging, refuseUnderLink, statSource, normalizePath, type Staging } from './input/staging.js';
import { parseJsonPath } from './output/json.js';
import { allReadings } from './output/readings.js';
import { AttemptFailure, type Task, type Readings } from './runner/protocol.js';
import type { RunnerOptions } from './runner/runner-handle.js';

/** Placeholders that are not parameters. A parameter of the same name hides one. */
const BUILT_IN = ['trialId', 'attempt', 'seed', 'folder', 'directory'];
const SECRET = /^GPSO_(REDIS_|.*TOKEN)/i;
const TAKES_CODE = /^([gmn]?awk|jq|sed)$/;
const LOOKS_LIKE_CODE = /[\s;()]/;

/** An objective with its files checked and its placeholders parsed. The constructor throws InputError and writes nothing. */
export class PreparedObjective {
  readonly folder: string;
  readonly workRoot: string;
  /** Null when attempts run in the campaign file's folder. */
  readonly staging: Staging | null;
  readonly runner: RunnerOptions;
  readonly #names: string[];
  readonly #env: [string, TextTemplate][];
  readonly #readings: Readings;
  readonly #resultFiles = new Map<string, TextTemplate>();
  readonly #command: (TextTemplate | string)[] | null;

  constructor(readonly setup: SimulatorSetup) {
    const { objective, parameterNames, requiredNumbers } = setup;
    this.folder = resolve(setup.folder);
    this.workRoot = resolve(setup.workRoot);
    this.#names = [...new Set([...parameterNames, ...BUILT_IN])];
    this.#env = Object.entries(objective.env ?? {}).map(([name, text]) => [name, this.#parse(text, `env.${name}`)]);

    const metrics = Object.entries(objective.metrics ?? {});
    const metricsSuffice = requiredNumbers.every((required) => metrics.some(([name]) => name === required));
    this.#readings = { result: objective.result ?? (metricsSuffice ? null : {}), metrics };
    const staging = planStaging(objective, this.folder, this.#names);
    if (objective.result) this.#checkReading(objective.result, 'result', staging);
    for (const [name, reading] of metrics) this.#checkReading(reading, `metrics.${name}`, staging);
    this.#checkRequired();
    const hasFiles = [objective.copy, objective.link, objective.templates, objective.keep].some(Boolean);
    this.staging = hasFiles || this.#resultFiles.size > 0 ? staging : null;

    const constants = new Map(parameterNames.includes('folder') ? [] : [['folder', this.folder]]);
    const inherited = Object.entries(process.env).filter(([name]) => !SECRET.test(name));
    const constantEnv = this.#env.map(([name, text]) => [name, text.fillIfKnown(constants)] as const);
    const module = objective.module === undefined ? null : resolve(this.folder, objective.module);
    if (module && !statSource(module, 'objective.module').isFile()) {
      throw new InputError(`objective.module: ${module} is not a file.`);
    }
    // A module may read the environment as it loads, so variables that are the same for every trial are set from the start.
    const env = Object.fromEntries([...inherited, ...(module ? constantEnv : [])]);
    this.runner = { module, folder: this.folder, env, timeout: objective.timeout };
    const searchPath = new Map([['PATH', process.env.PATH], ...constantEnv]).get('PATH');
    this.#command = objective.command ? this.#planCommand(objective.command, constants, searchPath) : null;
  }

  /** Throws AttemptFailure for a value that does not suit its format. */
  fill(request: AttemptRequest, directory: string): { task: Task; rendered: string[]; resultFiles: string[] } {
    const { trialId, attempt, seed, params } = request;
    const builtIn = { trialId, attempt, seed, folder: this.folder, directory };
    const values = new Map<string, ParameterValue>([...Object.entries(builtIn), ...Object.entries(params)]);
    const own = this.#command && {
      GPSO_PARAMS: JSON.stringify(params),
      GPSO_TRIAL_ID: String(trialId),
      GPSO_ATTEMPT: String(attempt),
      GPSO_SEED: String(seed),
    };
    const env = { ...own, ...Object.fromEntries(this.#env.map(([name, text]) => [name, text.fill(values)])) };
    const command = this.#command?.map((text) => (typeof text === 'string' ? text : text.fill(values))) ?? null;
    const readings = this.#fillReadings(values);
    const { requiredNumbers } = this.setup;
    return {
      task: { trialId, attempt, seed, params, command, directory, env, readings, requiredNumbers },
      rendered: this.staging?.templates.map(({ text }) => text.fill(values)) ?? [],
      resultFiles: allReadings(readings).flatMap(({ file }) => file ?? []),
    };
  }

  #parse(text: string, key: string, code = LOOKS_LIKE_CODE.test(text)): TextTemplate {
    return new TextTemplate(text, { names: this.#names, where: () => `objective.${key}`, code });
  }

  #planCommand(command: string[], constants: Values, searchPath: string | undefined): (TextTemplate | string)[] {
    const code = command.some((argument) => TAKES_CODE.test(basename(argument))) || undefined;
    const texts = command.map((argument, index) => this.#parse(argument, `command[${index}]`, code));
    const known = texts.map((text) => text.fillIfKnown(constants));
    const fullPaths = locateProgram(known, { folder: this.folder, staging: this.staging, searchPath });
    return texts.map((text, index) => fullPaths.get(index) ?? text);
  }

  #checkReading({ file, json }: Reading, key: string, { links, templates }: Staging): void {
    if (json !== undefined && !parseJsonPath(json)) {
      throw new InputError(`objective.${key}.json: "${json}" is not a path such as runs[0].loss or ["a.b"].`);
    }
    if (file === undefined) return;
    const where = `objective.${key}.file`;
    if (isOutside(file) || normalizePath(file) === '.') {
      throw new InputError(`${where}: "${file}" must be a name inside the work directory, so that no trials share it.`);
    }
    if (templates.some(({ to }) => to === normalizePath(file)))
      throw new InputError(`${where}: "${file}" is also a template.`);
    refuseUnderLink(normalizePath(file), links, where);
    this.#resultFiles.set(file, this.#parse(file, `${key}.file`, false));
  }

  /** A `result` with a regex gives only `value`, so any other required number must be a metric. */
  #checkRequired(): void {
    const { result, metrics } = this.#readings;
    const given = ['value', ...metrics.map(([name]) => name)];
    const missing = this.setup.requiredNumbers.find((name) => !given.includes(name));
    if (result?.regex !== undefined && missing !== undefined) {
      throw new InputError(`objective.metrics: the goal or a constraint needs "${missing}"; say where to read it.`);
    }
  }

  #fillReadings(values: Values): Readings {
    const fill = (reading: Reading): Reading => {
      const file = this.#resultFiles.get(reading.file ?? '')?.fill(values);
      if (file !== undefined && isOutside(file)) throw new AttemptFailure(`${file} is outside the work directory`);
      return { ...reading, file };
    };
    const { result, metrics } = this.#readings;
    return { result: result && fill(result), metrics: metrics.map(([name, reading]) => [name, fill(reading)]) };
  }
}
