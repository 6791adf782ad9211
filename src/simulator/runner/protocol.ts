// Messages between a worker and its runner. The runner is the child process that hosts one slot's simulations.
import type { FailurePattern, OutputSource, Reading } from '../../campaign/objective.js';
import type { OutputTable } from '../../campaign/observations/types.js';
import type { AttemptRequest } from '../contract.js';

export interface ModuleSpec {
  path: string;
  function?: string;
}

export interface PythonSpec extends ModuleSpec {
  interpreter: string;
  names: readonly string[];
  /** The parameters that arrive as `float`, even where their value is whole. */
  reals: readonly string[];
}

/** What the observations ask of the outputs. */
export interface Sought {
  names: readonly string[];
  /** Those of `names` that are an `along`. */
  axes: readonly string[];
  /** How many tables with the same header may be needed. Earlier ones are dropped. */
  count: number;
}

export interface TableSource extends OutputSource {
  /** The name of the one block of observations that this entry of `objective.outputs` is for. */
  key?: string;
  /** The file as a block of observations names it, before placeholders are filled in. */
  blockFile?: string;
}

export interface OutputPlan {
  sources: TableSource[];
  /** Null where the campaign has no observations, so that the simulation gives the residuals itself. */
  sought: Sought | null;
}

export interface Readings {
  /** Null for a fit, and when the metrics supply every required number. */
  result: Reading | null;
  metrics: [name: string, reading: Reading][];
  failIf: FailurePattern[];
  /** Null unless the goal is fit. */
  outputs: OutputPlan | null;
}

/** One attempt, with every placeholder filled in. */
export interface Task extends AttemptRequest {
  slot: number;
  /** Those that are inactive in this trial too. */
  parameterNames: readonly string[];
  command: string[] | null;
  directory: string;
  /** Null unsets a variable. */
  env: Record<string, string | null>;
  stdin: { text: string; encoding: 'utf8' | 'latin1' };
  exitCodes: number[];
  readings: Readings;
  requiredNumbers: readonly string[];
}

/** Tables where the campaign has observations, and otherwise residuals. */
export interface FitOutputs {
  tables?: OutputTable[];
  residuals?: Float64Array;
}

export type RunResult =
  | { status: 'completed'; numbers: Record<string, number>; outputs?: FitOutputs }
  | { status: 'failed' | 'killed' | 'blocked'; reason: string };

export type ToRunner = { type: 'run'; task: Task } | { type: 'stop' };

export type FromRunner =
  | { type: 'ready' }
  | { type: 'refused'; reason: string }
  | { type: 'spawned'; pid: number }
  /** A command's output so far. A module prints straight into the worker's pipes. */
  | { type: 'log'; log: string }
  /** The simulation itself is over; cleaning up and reading remain. */
  | { type: 'simulated' }
  /** The interpreter of a Python module has ended. */
  | { type: 'exited'; code: number | null; signal: string | null }
  | { type: 'done'; result: RunResult };

/** Something that fails an attempt. Its message is the reason. */
export class AttemptFailure extends Error {}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
