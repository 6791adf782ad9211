import { randomUUID } from 'node:crypto';
import type { CampaignStore } from '../backends/contract.js';
import { CampaignReader, type CampaignView } from '../backends/reader.js';
import type { CampaignState } from '../campaign/state.js';
import { needsJournal, type AnalysisInput } from './analysis/input.js';
import { overviewOf, shownTrial } from './overview.js';
import type { CampaignDelta } from './protocol.js';
import { Throttle } from './throttle.js';

export interface ResultsVersion {
  epoch: string;
  ended: number;
  uncollected: number;
}

/** Follows one campaign for any number of pages, and tells each only what is new to it. */
export class Feed {
  private readonly reader: CampaignReader;
  private readonly reads = new Throttle<CampaignView | null>({ least: 250, most: 5000, costFactor: 10 });
  private state?: CampaignState;
  /** Changes when the campaign is replaced, which voids every cursor. */
  private epoch = '';
  private readCount = 0;
  /** Per trial, the last read at which it may have changed. */
  private changedAt: number[] = [];
  private open: number[] = [];

  constructor(readonly store: CampaignStore) {
    this.reader = new CampaignReader(store);
  }

  /** Null if there is no such campaign. */
  view(urgent = false): Promise<CampaignView | null> {
    return this.reads.get(() => this.read(), urgent);
  }

  update(view: CampaignView, cursor = ''): CampaignDelta {
    const [epoch, seen] = cursor.split(':');
    const whole = epoch !== this.epoch || !(Number(seen) <= this.readCount);
    const changed = whole ? view.trials : view.trials.filter(({ id }) => this.changedAt[id - 1] > Number(seen));
    return {
      overview: overviewOf(view),
      trials: changed.map((trial) => shownTrial(view.state.search, trial)),
      whole,
      cursor: `${this.epoch}:${this.readCount}`,
    };
  }

  /** Changes whenever the surrogate needs fitting again. */
  resultsVersion({ trials, activity }: CampaignView): ResultsVersion {
    // Counted from the trials, because later reads mutate the view's state.
    const ended = trials.filter(({ status }) => status === 'completed' || status === 'failed').length;
    return { epoch: this.epoch, ended, uncollected: activity.outcomes.size };
  }

  async analysisInput(view: CampaignView): Promise<AnalysisInput> {
    const { search, budget } = view.state;
    const trials = view.trials.map(({ id, params, origin, status, value, metrics }) => {
      return {
        id,
        params,
        origin,
        value,
        metrics,
        status: status === 'completed' || status === 'failed' ? status : ('pending' as const),
      };
    });
    if (!needsJournal(search)) return { search, budget, trials };
    // The journal is read second, so that the snapshot cannot be ahead of it.
    const snapshot = await this.store.readSnapshot();
    await this.view(true);
    return { search, budget, trials, journal: { lines: this.reader.lines, snapshot } };
  }

  private async read(): Promise<CampaignView | null> {
    const view = await this.reader.read();
    if (!view) return null;
    if (view.state !== this.state)
      [this.state, this.epoch, this.changedAt, this.open] = [view.state, randomUUID(), [], []];
    this.readCount++;
    for (const id of this.open) this.changedAt[id - 1] = this.readCount;
    while (this.changedAt.length < view.trials.length) this.changedAt.push(this.readCount);
    this.open = [...view.state.pending];
    return view;
  }
}
