// One Optimizer, driven by lines of JSON on standard input and output. docs/python.md describes the protocol.
import { createInterface } from 'node:readline';
import { Optimizer, failureReasonOf } from '../../search/optimizer/optimizer.js';
import type { SearchOptions } from '../../search/options/fields.js';
import { isMapping, suggestion } from '../../search/spelling.js';
import { reasonToGiveUp } from '../../search/trials/failure-limit.js';
import { trialSeed } from '../../search/trials/history.js';
import type { Trial } from '../../search/types.js';
import { parseSearchOptions } from '../../search/validation/parse.js';
import { flushOutput } from '../terminal/standard-output.js';
import { printJson } from '../terminal/text.js';

/** Increase this version only for a change that breaks existing clients. New methods and keys do not. */
const PROTOCOL_VERSION = 1;

/** These methods and properties of the Optimizer are offered to clients unchanged. */
const FORWARDED_METHODS = [
  'tell',
  'fail',
  'observe',
  'add',
  'discard',
  'undiscard',
  'predict',
  'draws',
  'toJSON',
] as const;
const FORWARDED_PROPERTIES = [
  'best',
  'recommendation',
  'front',
  'trials',
  'estimates',
  'predictions',
  'fit',
  'converged',
  'done',
  'budget',
] as const;

export async function serve(): Promise<void> {
  const session = new OptimizerSession();
  const send = (message: object) => {
    printJson(message);
    return flushOutput();
  };
  if (!(await send({ protocol: PROTOCOL_VERSION }))) return;
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Infinity })) {
    if (line.trim() !== '' && !(await send(session.answer(line)))) return;
  }
}

/**
 * Parses JSON that may hold bare NaN or Infinity, as Python writes them. Such a result then fails its trial, not the
 * request.
 */
function parseJsonWithNonFinite(line: string): unknown {
  if (!/NaN|Infinity/.test(line)) return JSON.parse(line);
  const marked = line.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?Infinity|NaN/g, (part) =>
    part.startsWith('"') ? part : `{"$number":"${part}"}`,
  );
  return JSON.parse(marked, (_, value: unknown) =>
    isMapping(value) && '$number' in value ? Number(value.$number) : value,
  );
}

class OptimizerSession {
  private openOptimizer: { optimizer: Optimizer; options: SearchOptions } | undefined;
  private readonly methods = new Map<string, (...args: never[]) => unknown>([
    ['create', (options: never) => this.open(new Optimizer(options))],
    ['restore', (saved: unknown) => this.open(Optimizer.fromJSON(saved))],
    ['ask', () => this.withSeed(this.opened.optimizer.ask())],
    [
      'pending',
      () =>
        this.trialsWithStatus('pending')
          .filter(({ outside }) => !outside)
          .map((trial) => this.withSeed(trial)),
    ],
    ['retry', (id: number) => this.withSeed(this.opened.optimizer.retry(id))],
    ['update', (...args: Parameters<Optimizer['update']>) => this.open(this.opened.optimizer.update(...args))],
    ['setBudget', (budget: number) => void (this.opened.optimizer.budget = budget)],
    ['broken', () => this.reasonToStopAsking()],
    ...FORWARDED_METHODS.map((name) => [name, (...args: unknown[]) => this.call(name, args)] as const),
    ...FORWARDED_PROPERTIES.map((name) => [name, () => this.opened.optimizer[name]] as const),
  ]);

  answer(line: string): object {
    try {
      const request = parseJsonWithNonFinite(line.replace(/^\uFEFF/, ''));
      const { method: name, args = [] } = isMapping(request) ? request : ({} as Record<string, unknown>);
      if (typeof name !== 'string' || !Array.isArray(args)) {
        throw new TypeError('a request is an object such as {"method": "tell", "args": [1, 0.5]}');
      }
      const method = this.methods.get(name);
      if (!method) throw new RangeError(`unknown method "${name}"; ${suggestion(name, [...this.methods.keys()])}`);
      return { result: method(...(args as never[])) ?? null };
    } catch (error) {
      return { error: error instanceof SyntaxError ? `this is not JSON: ${error.message}` : failureReasonOf(error) };
    }
  }

  private get opened() {
    if (this.openOptimizer) return this.openOptimizer;
    throw new RangeError('there is no optimizer yet; call "create" or "restore" first');
  }

  /** Makes this the session's optimizer, and returns its options with the defaults filled in. */
  private open(optimizer: Optimizer): SearchOptions {
    this.openOptimizer = { optimizer, options: parseSearchOptions(optimizer.toJSON().options) };
    return this.openOptimizer.options;
  }

  private call(name: (typeof FORWARDED_METHODS)[number], args: unknown[]): unknown {
    const { optimizer } = this.opened;
    return Reflect.apply(Reflect.get(optimizer, name), optimizer, args);
  }

  private trialsWithStatus(wanted: string) {
    return this.opened.optimizer.trials.filter(({ status, discarded }) => status === wanted && !discarded);
  }

  private withSeed(trial: Trial | null) {
    return trial && { id: trial.id, params: trial.params, seed: trialSeed(this.opened.options.seed, trial.id) };
  }

  /**
   * Says why a client should stop asking for trials, because all have failed, or returns null. `optimize` uses the same
   * rule.
   */
  private reasonToStopAsking(): string | null {
    const { optimizer, options } = this.opened;
    const failed = this.trialsWithStatus('failed');
    const counts = { completed: this.trialsWithStatus('completed').length, failed: failed.length };
    const failure = reasonToGiveUp(options, counts, optimizer.done);
    return failure && `${failure}; the last reason was: ${failed.at(-1)?.reason ?? ''}`;
  }
}
