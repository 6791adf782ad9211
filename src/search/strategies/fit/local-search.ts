// The local search of a fit. This file decides when a rival basin starts and ends; `local-step.ts` chooses its steps.
import { inSameBasin, type LocalSearch, type NewRivalBasin, bestSamplesOfBasins } from '../../basins/basins.js';
import { nextRivalStart } from '../../basins/restarts.js';
import { rankFeasible, type Step } from '../../samples/context.js';
import { pointWithUntriedChoice } from './choice-rivals.js';
import { CLEAR_DEVIANCE_GAIN, devianceGap, type FitContext, gainOfBlend, squaredChange } from './context.js';
import { type BasinMove, nextMove } from './local-step.js';
import type { FitBasin, FitMemory } from './memory.js';
import type { ScanRestart } from './scans.js';
import { openFitBasin, recordSample, updateFitBasin } from './trust-region.js';

/** A rival basin stops once its predicted gain is below this share of its gap to the lead, or of its own loss. */
const MIN_RIVAL_GAIN = { ofGap: 0.1, ofLoss: 0.01 };
/** A rival basin starts after d + 2 new global samples, or after this many if that is fewer. */
const MAX_SAMPLES_BEFORE_RESTART = 12;
const MAX_RESTART_CANDIDATES = 64;
/** One of many candidates may promise a gain by chance, so a promise must be worth three standard errors. */
const MIN_PROMISING_BLEND_GAIN = 9;

export class FitLocalSearch implements LocalSearch<FitBasin> {
  readonly basinWidth = 0.05;
  /** After steering, every choice that has already run is opened again, and none of those should cost a trial. */
  readonly maxRivalsPerProposal = Infinity;
  readonly rivalsWanted: number;
  private readonly axisCount: number;

  /** `restartFromScan` hands out each restart that the scans through the lead's optimum offer, once. */
  constructor(
    private readonly context: FitContext,
    private readonly memory: FitMemory,
    private readonly restartFromScan: () => ScanRestart | undefined,
  ) {
    this.axisCount = context.view.domain.axes.length;
    // A basin can run one descent step and one slope step per axis at once, so it keeps about d + 2 slots busy.
    this.rivalsWanted = 1 + Math.ceil(context.pending.length / (this.axisCount + 2));
  }

  open(start: number): FitBasin {
    return openFitBasin(start, this.axisCount);
  }

  processResults(basin: FitBasin): void {
    updateFitBasin(this.context, basin);
  }

  adoptSample(basin: FitBasin, sample: number): void {
    recordSample(this.context, basin, sample);
  }

  /** Records in the basin that this move will be the next sample, and returns it as a step. */
  recordMove(basin: FitBasin, { point, purpose, changes, descent }: BasinMove): Step {
    Object.assign(basin, changes);
    basin.steps.push({ sample: this.context.view.samples.length, ...(descent && { descent }) });
    return { point, purpose };
  }

  /** A rival basin is retired once it reaches a known optimum or fit, or its predicted gain is too small to catch up. */
  rivalStep(rival: FitBasin, lead: FitBasin): Step | 'wait' | 'retire' {
    const { context, memory } = this;
    const { merit, view } = context;
    const reached = [lead.best, ...memory.retired].find(
      (other) => merit[other] <= merit[rival.best] && inSameBasin(context, other, rival.best, this.basinWidth),
    );
    const isBackOnPlateau =
      rival.fromScan &&
      rival.heldAxis === undefined &&
      squaredChange(context, lead.best, lead.best, rival.best) < CLEAR_DEVIANCE_GAIN;
    if (reached === undefined && !isBackOnPlateau) {
      const residualCount = view.samples[lead.best].residuals?.length ?? 1;
      const gapShare = -Math.expm1(-devianceGap(context, rival.best, lead.best) / residualCount);
      const move = nextMove(context, rival, Math.max(MIN_RIVAL_GAIN.ofLoss, MIN_RIVAL_GAIN.ofGap * gapShare));
      if (move) return this.recordMove(rival, move);
      if (rival.steps.length > 0) return 'wait';
    }
    if (!rival.fromScan) memory.confirmations += reached === lead.best ? 2 : 1;
    return 'retire';
  }

  nextRival(lead: FitBasin): NewRivalBasin<FitBasin> | null {
    return this.rivalWithOtherChoice(lead) ?? this.rivalBeyondPlateau() ?? this.rivalAtGlobalSample(lead);
  }

  /** Keeps only the best candidates for a restart, so that the saved state stays small. */
  pruneRestartCandidates(): void {
    const { memory } = this;
    const { merit, view } = this.context;
    const open = memory.basins.map(({ best }) => best);
    memory.candidates = memory.candidates
      .filter((index) => view.samples[index].status === 'pending' || (merit[index] < Infinity && !open.includes(index)))
      .sort((a, b) => merit[a] - merit[b] || a - b)
      .slice(0, MAX_RESTART_CANDIDATES);
  }

  private rivalWithOtherChoice(lead: FitBasin): NewRivalBasin<FitBasin> | null {
    const { view } = this.context;
    const point = pointWithUntriedChoice(this.context, lead.centre, bestSamplesOfBasins(this.memory));
    if (!point) return null;
    const known = view.sampleAt(point);
    if (known) return { basin: this.open(view.samples.findIndex(({ id }) => id === known.id)) };
    return { basin: this.open(view.samples.length), firstStep: { point, purpose: 'global' } };
  }

  private rivalBeyondPlateau(): NewRivalBasin<FitBasin> | null {
    const restart = this.restartFromScan();
    return restart ? { basin: { ...this.open(restart.start), fromScan: true, heldAxis: restart.axis } } : null;
  }

  /** Restarts only from a global sample: one on the lead basin's own path would return to it and confirm it falsely. */
  private rivalAtGlobalSample(lead: FitBasin): NewRivalBasin<FitBasin> | null {
    const { context, memory } = this;
    if (memory.explored < Math.min(MAX_SAMPLES_BEFORE_RESTART, this.axisCount + 2)) return null;
    // When samples are dense, none is far from a better one. Restarts are still needed, so the best candidate serves.
    const start =
      this.mostPromisingCandidate(lead) ??
      nextRivalStart(context, memory.candidates) ??
      rankFeasible(context, memory.candidates).at(0);
    if (start === undefined) return null;
    memory.candidates = memory.candidates.filter((index) => index !== start);
    memory.explored = 0;
    return { basin: this.open(start) };
  }

  /** The candidate that shows most of what the lead's fit lacks, such as a peak in the right place but far too high. */
  private mostPromisingCandidate({ centre }: FitBasin): number | undefined {
    const candidates = rankFeasible(this.context, this.memory.candidates);
    const gains = candidates.map((index) => gainOfBlend(this.context, centre, centre, index));
    const most = Math.max(...gains);
    return most > MIN_PROMISING_BLEND_GAIN ? candidates[gains.indexOf(most)] : undefined;
  }
}
