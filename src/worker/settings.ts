import type { CampaignStore } from '../backends/contract.js';
import type { CampaignEvents } from '../campaign/events.js';
import type { CampaignCopy } from './campaign-copy.js';

export interface WorkerSettings {
  store: CampaignStore;
  /** Unique among the campaign's workers, and shown to people. */
  id: string;
  copy: CampaignCopy;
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
