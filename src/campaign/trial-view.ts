import type { TrialRecord } from '../search/types.js';

/** A trial as users see it. Times are ISO 8601 in UTC. */
export interface TrialView extends Omit<TrialRecord, 'status'> {
  status: TrialRecord['status'] | 'running';
  /** What the simulator is given to seed its own randomness. Imported trials have none. */
  seed?: number;
  attempts?: number;
  /** The worker slot that runs it, or ran its last attempt. */
  worker?: string;
  startedAt?: string;
  endedAt?: string;
}
