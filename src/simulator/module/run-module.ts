import { pathToFileURL } from 'node:url';
import { inspect } from 'node:util';
import type { Params } from '../../search/types.js';
import type { SimulationContext } from '../contract.js';
import { fieldsOf, namedNumbers } from '../output/numbers.js';
import { printable, shorten } from '../output/text.js';
import { AttemptFailure, type Task, type RunResult } from '../runner/protocol.js';

export type Simulate = (params: Params, context: SimulationContext) => unknown;

async function importFile(path: string): Promise<unknown> {
  if (!/\.[cm]?ts$/i.test(path)) return import(pathToFileURL(path).href);
  const { createJiti } = await import('jiti');
  return createJiti(import.meta.url, { fsCache: false, interopDefault: false }).import(path);
}

export async function loadModule(path: string): Promise<Simulate> {
  let exported: unknown;
  try {
    exported = await importFile(path);
  } catch (error) {
    throw new Error(`does not load: ${describeError(error)}`, { cause: error });
  }
  // CommonJS that was compiled from an ES module has its default export one level further down.
  for (let depth = 0; depth < 2 && typeof exported !== 'function'; depth++) {
    exported = (exported as { default?: unknown } | null | undefined)?.default;
  }
  if (typeof exported === 'function') return exported as Simulate;
  throw new Error('has no function as its default export; write: export default (params) => result');
}

/** The message and the place in the user's code, without a stack trace. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return shorten(typeof error === 'string' ? printable(error) : inspect(error), 1000);
  const places = [...(error.stack ?? '').matchAll(/^\s+at (?:.* \()?(.+:\d+):\d+\)?$/gm)].map(([, place]) => place);
  const own = new URL('..', import.meta.url).href;
  const place = places.find((text) => !/^node:|node_modules/.test(text) && !text.includes(own));
  const where = place === undefined ? '' : ` (${place.replace(/^.*[\\/]/, '')})`;
  return `${shorten(printable(`${error.name}: ${error.message}`).trim(), 1000)}${where}`;
}

/** One attempt of a module, inside the runner. */
export class ModuleRun {
  #controller: AbortController | undefined;

  constructor(private readonly task: Task) {}

  /** Aborts the context's signal. False if the module never read `context.signal`, so there is no need to wait for it. */
  abort(): boolean {
    this.#controller?.abort();
    return this.#controller !== undefined;
  }

  async run(simulate: Simulate): Promise<RunResult> {
    const { trialId, attempt, seed, params, directory, env, requiredNumbers } = this.task;
    const takeSignal = () => (this.#controller ??= new AbortController()).signal;
    const context = {
      trialId,
      attempt,
      seed,
      directory,
      get signal() {
        return takeSignal();
      },
    };
    try {
      process.chdir(directory);
      Object.assign(process.env, env);
      return { status: 'completed', numbers: namedNumbers(fieldsOf(await simulate(params, context)), requiredNumbers) };
    } catch (error) {
      if (error instanceof AttemptFailure) return { status: 'failed', reason: error.message };
      console.error(error);
      return { status: 'failed', reason: `the module threw ${describeError(error)}` };
    }
  }
}
