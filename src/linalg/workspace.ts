import type { Engine, Kernels } from './kernels.js';
import { plainEngine } from './plain-engine.js';
import { simdEngine } from './simd-engine.js';

/** Addresses of named blocks on the heap, and their total length. */
export type Layout<Name extends string> = Readonly<Record<Name | 'end', number>>;

export interface Workspace {
  readonly heap: Float64Array;
  readonly kernels: Kernels;
  /** True when the heap still holds what this same layout last put there. */
  readonly intact: boolean;
}

/** WebAssembly addresses at most 4 GiB. */
const LONGEST_HEAP = 2 ** 29 - 2 ** 16;
/** A WebAssembly memory cannot shrink, so one that has grown past 256 MiB is dropped once the work turns small. */
const LONGEST_IDLE_HEAP = 2 ** 25;

let heapLength = 0;
let engine: Engine | undefined;
let lastLayout: object | undefined;

/** Places blocks of the given lengths one after another, each on a cache line. */
export function layOut<Name extends string>(lengths: Record<Name, number>): Layout<Name> {
  const layout: Record<string, number> = {};
  let end = 0;
  for (const name in lengths) {
    layout[name] = end;
    end += 8 * Math.ceil(lengths[name] / 8);
  }
  layout.end = end;
  return layout as Layout<Name>;
}

/**
 * Lends out the one heap until the next claim. It is only ever scratch space or a cache: whatever must last is copied
 * to ordinary arrays, so the garbage collector frees models and nobody has to dispose of them.
 */
export function claim(layout: Layout<never>): Workspace {
  if (layout.end > LONGEST_HEAP) throw new RangeError('too many points: the matrices would need more than 4 GiB');
  if (!engine || (heapLength > LONGEST_IDLE_HEAP && layout.end < heapLength / 16)) {
    engine = newEngine();
    lastLayout = undefined;
  }
  const intact = lastLayout === layout;
  const heap = engine.reserve(layout.end);
  heapLength = heap.length;
  lastLayout = layout;
  return { heap, kernels: engine.kernels, intact };
}

/** Which arithmetic this runtime uses. */
export function engineName(): Engine['name'] {
  return (engine ??= newEngine()).name;
}

function newEngine(): Engine {
  return simdEngine() ?? plainEngine();
}
