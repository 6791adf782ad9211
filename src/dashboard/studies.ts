import { isDeepStrictEqual } from 'node:util';
import type { CampaignView } from '../backends/reader.js';
import { openThread, type Thread } from '../system/thread.js';
import type { Analyst } from './analysis/analyst.js';
import { enoughResults } from './analysis/evidence.js';
import type { Feed, ResultsMark } from './feed.js';
import type { Analysis, Plane } from './protocol.js';
import { Throttle } from './throttle.js';

/** While a campaign runs. There is a longest rest because, on a busy machine, a fit mostly waits for its turn. */
const REST = { least: 2000, most: 60_000, timesCost: 100 };
/** With fewer results than this, a fit is cheap and soon out of date, so twice as many cut its rest short. */
const FEW_RESULTS = 50;

interface Study {
  fits: Throttle<Analysis | null>;
  /** The results that the latest fit was given. */
  mark?: ResultsMark;
  latest?: Promise<Analysis | null>;
  planes: Map<string, Promise<Plane | null>>;
}

const keyOf = (name: string, objective: number) => `${objective}:${name}`;

/** Surrogates of campaigns, fitted in a thread and only when asked for. */
export class Studies {
  private thread?: Thread<Analyst>;
  private readonly studies = new Map<string, Map<number, Study>>();

  /** Null while there are too few results. It may lag behind a running campaign. */
  async analysis(feed: Feed, view: CampaignView, objective: number): Promise<Analysis | null> {
    if (!enoughResults(view.trials)) return null;
    await this.analyst.ready();
    const { name } = feed.store;
    const study = this.studyOf(name, objective);
    const mark = feed.resultsMark(view);
    const replaced = study.mark !== undefined && study.mark.epoch !== mark.epoch;
    if (study.latest && isDeepStrictEqual(study.mark, mark)) return study.latest;
    const fitted = study.mark?.ended ?? Infinity;
    const outgrown = fitted < FEW_RESULTS && mark.ended >= 2 * fitted;
    const fit = async () => {
      const evidence = await feed.evidence(view);
      const analysis = this.analyst.analyse(keyOf(name, objective), evidence, objective);
      study.planes.clear();
      await analysis;
      [study.mark, study.latest] = [mark, analysis];
      return analysis;
    };
    return study.fits.get(fit, view.condition !== 'running' || replaced || outgrown);
  }

  /** From the surrogate of the latest analysis. */
  async plane(feed: Feed, view: CampaignView, objective: number, x: number, y: number): Promise<Plane | null> {
    const { name } = feed.store;
    const { planes, latest } = this.studyOf(name, objective);
    if (!latest) await this.analysis(feed, view, objective);
    const plane = planes.get(`${x},${y}`) ?? this.analyst.plane(keyOf(name, objective), x, y);
    planes.clear();
    planes.set(`${x},${y}`, plane);
    return plane;
  }

  forget(name: string): void {
    for (const objective of this.studies.get(name)?.keys() ?? []) {
      this.thread?.api.forget(keyOf(name, objective)).catch(() => undefined);
    }
    this.studies.delete(name);
  }

  async close(): Promise<void> {
    await this.thread?.close();
  }

  private get analyst(): Thread<Analyst>['api'] {
    return (this.thread ??= openThread<Analyst>(new URL('./analysis/analyst-thread.js', import.meta.url))).api;
  }

  private studyOf(name: string, objective: number): Study {
    const ofCampaign = this.studies.get(name) ?? new Map<number, Study>();
    const study = ofCampaign.get(objective) ?? { fits: new Throttle(REST), planes: new Map() };
    this.studies.set(name, ofCampaign.set(objective, study));
    return study;
  }
}
