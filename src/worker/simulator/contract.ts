import type { Params } from '../../search/types.js';

export interface AttemptRequest {
  trialId: number;
  /** Counts from 1. */
  attempt: number;
  seed: number;
  params: Params;
}

/** `log` is the tail of what the simulator printed. */
export type AttemptResult = { log: string } & (
  | /** Finite numbers that include every required name; a bare number arrives as `{ value }`. */
    { status: 'completed'; numbers: Record<string, number> }
    /** The simulation failed, timed out or gave no usable result. This uses a retry. */
  | { status: 'failed'; reason: string }
  /** The process that hosts the simulation was killed. That says nothing of the parameters and uses no retry. */
  | { status: 'killed'; reason: string }
  | { status: 'aborted' }
);

/** Runs one attempt at a time, outside this process's event loop. */
export interface Simulator {
  /** Never rejects. After an abort or a timeout it resolves once the whole process tree is gone. */
  run(request: AttemptRequest, signal: AbortSignal): Promise<AttemptResult>;
  /** The tail of the running attempt's output so far. */
  tail(): string;
  /** Kills whatever still runs, without grace. */
  close(): Promise<void>;
}
