import { EventEmitter } from 'node:events';
import type { FitReport } from '../search/inference/types.js';
import type { JournalRecord } from './records.js';
import type { CampaignState, StoredTrial } from './state.js';
import type { SetAsideRecord } from './hosts/report.js';

/** What a coordinator or worker process reports. Logs, the progress bar, metrics and tests all read this. */
export interface CampaignEventMap {
  /** Storage is unreachable or full. Nothing is lost; work goes on once `recovered` follows with the same `source`. */
  paused: [{ source: string; reason: string }];
  /** The outage that `paused` reported is over or, with `gaveUp`, nobody needs the blocked operation any more. */
  recovered: [{ source: string; gaveUp?: boolean }];
  warning: [{ message: string }];
  /** A general log message, for modules that have no event type of their own. */
  notice: [{ event: string; message: string }];

  /** Another coordinator holds the lease. */
  standby: [{ owner: string }];
  /** This coordinator holds the lease. `state` stays current for as long as it does. */
  leading: [{ state: CampaignState }];
  leaseLost: [];
  /** The number of live worker slots, or of busy ones, changed. Slots that are set aside as faulty are not counted. */
  fleet: [{ slots: number; busy: number }];
  /** The hosts, workers and slots that are set aside changed, or one of them was tried again. */
  hosts: [{ setAside: SetAsideRecord[] }];
  /** These trials failed on slots that may be faulty, so they run again elsewhere without using up budget. */
  trialsReopened: [{ trials: number[]; slots: string[] }];
  /** The strategy took this long to learn from new outcomes and choose the next trials. */
  planned: [{ milliseconds: number }];
  /** A fit's report was worked out anew. It is null while there are no estimates. */
  fitReported: [{ report: FitReport | null }];
  /** The journal gained a correction: by a steering command, or by the coordinator retrying or flagging trials. */
  changed: [{ record: JournalRecord; state: CampaignState }];
  trialProposed: [{ trial: StoredTrial }];
  trialEnded: [{ trial: StoredTrial; state: CampaignState }];

  /** The worker has no running campaign to work for. */
  workerWaiting: [];
  /** The worker's file does not match the updated campaign, so it waits. With no `problems`, it matches again. */
  workerOutdated: [{ problems: string[] }];
  workerJoined: [{ slots: number }];
  /** The number of this worker's slots that the coordinator has paused changed to `slots`, which may be 0. */
  slotsPaused: [{ slots: number }];
  /** The worker takes no more trials, and gives those running `grace` milliseconds. */
  workerDraining: [{ running: number; grace: number }];
  attemptStarted: [{ trial: number; attempt: number }];
  attemptEnded: [
    {
      trial: number;
      attempt: number;
      status: 'completed' | 'failed' | 'killed' | 'aborted' | 'blocked';
      reason?: string;
      milliseconds: number;
    },
  ];
  /** Storage has acknowledged the trial's outcome. `first` is false if it already had another, which it keeps. */
  outcomeStored: [{ trial: number; first: boolean }];
}

export class CampaignEvents extends EventEmitter<CampaignEventMap> {}
