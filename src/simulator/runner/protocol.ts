// Messages between a worker and its runner. The runner is the child process that hosts one slot's simulations.
import type { Reading } from '../../campaign/objective.js';
import type { AttemptRequest } from '../contract.js';

export interface Readings {
  /** Null when the metrics supply every required number. */
  result: Reading | null;
  metrics: [name: string, reading: Reading][];
}

/** One attempt, with every placeholder filled in. */
export interface Task extends AttemptRequest {
  command: string[] | null;
  directory: string;
  env: Record<string, string>;
  readings: Readings;
  requiredNumbers: readonly string[];
}

export type RunResult =
  | { status: 'completed'; numbers: Record<string, number> }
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
  | { type: 'done'; result: RunResult };

/** Something that fails an attempt. Its message is the reason. */
export class AttemptFailure extends Error {}

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));
