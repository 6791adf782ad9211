import type { CampaignStore } from '../backends/contract.js';
import type { CampaignEvents } from '../campaign/events.js';
import type { Objective } from '../campaign/objective.js';
import type { SearchOptions } from '../search/options/fields.js';
import type { Simulator } from '../simulator/contract.js';

export interface WorkerSettings {
  store: CampaignStore;
  /** Unique among the campaign's workers, and shown to people. */
  id: string;
  /** From the worker's own copy of the campaign file. */
  search: SearchOptions;
  rules: Pick<Objective, 'retries' | 'backoff' | 'crashes'>;
  /** One per slot. */
  simulators: Simulator[];
  unsentFolder: string;
  events: CampaignEvents;
  leaseMilliseconds: number;
  /** Whether to wait for more work when the campaign ends. */
  stay: boolean;
  /** Makes the worker leave, after giving its running trials `grace` milliseconds. */
  drain: AbortSignal;
  grace: number;
  /** Cuts the grace short, because the coordinator in this process is done. */
  dismiss?: AbortSignal;
}
