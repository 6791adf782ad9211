// Chooses which kind of step a fit makes next. The lead basin goes first. When it has converged or waits for results,
// scans through its optimum go, then the rival basins, and last global samples, at which later rivals start.
import { BasinRanking, inSameBasin } from '../../basins/basins.js';
import { replicateStep } from '../../basins/noise-test.js';
import type { Step } from '../../samples/context.js';
import type { RerunProposal } from '../../strategy.js';
import { freeAxes } from '../../surrogates/residual/frame.js';
import { neighbourCountForModel } from '../../surrogates/residual/residual-model.js';
import { spaceFillingStep } from '../model-based/space-filling.js';
import { pointWithUntriedChoice } from './choice-rivals.js';
import { confirmingRestartsNeeded } from './confirmations.js';
import { CLEAR_DEVIANCE_GAIN, devianceGap, type FitContext, residualModelAt } from './context.js';
import { FitLocalSearch } from './local-search.js';
import { type BasinMove, nextMove } from './local-step.js';
import { addRestartCandidate, type FitBasin, type FitMemory } from './memory.js';
import { checkOfLoneBest } from './rerun.js';
import { OptimumScans } from './scans.js';

/** Until restarts confirm the lead basin, it makes only steps predicted to remove this share of its loss. */
const MIN_GAIN_SHARE_UNCONFIRMED = 0.03;
/** This share of global samples vary only the loose parameters, as most of a wide box may hold no fair fit at all. */
const LOOSE_SAMPLE_SHARE = 0.5;

/** Chooses one step of a fit, and changes the memory that it is given. */
export class FitSchedule {
  readonly leadBasin: FitBasin;
  private readonly axisCount: number;
  private readonly search: FitLocalSearch;
  private readonly basins: BasinRanking<FitBasin>;
  private readonly scans: OptimumScans;

  constructor(
    private readonly context: FitContext,
    private readonly memory: FitMemory,
  ) {
    const before = memory.basins.at(0);
    this.axisCount = context.view.domain.axes.length;
    this.search = new FitLocalSearch(context, memory, () => this.scans.takeRestart());
    this.basins = new BasinRanking(context, memory, this.search);
    const lead = (this.leadBasin = this.basins.leadBasin);
    // When a restart from a scan takes the lead, the old lead beside it is no independent confirmation either.
    if (before && lead.fromScan) [before.fromScan, lead.fromScan] = [true, false];
    delete lead.heldAxis;
    const hasMoved = before && before !== lead && !inSameBasin(context, before.best, lead.best, this.search.basinWidth);
    if (hasMoved && devianceGap(context, before.best, lead.best) > CLEAR_DEVIANCE_GAIN) memory.confirmations = 0;
    this.scans = new OptimumScans(context, memory, lead.centre);
  }

  /** Whether the lead basin has converged and needs no more checks. Its own pending steps are ignored. */
  converged(): boolean {
    const { context, memory, leadBasin } = this;
    if (!this.leadIsConfirmed || !context.view.samples[leadBasin.centre].residuals) return false;
    if (pointWithUntriedChoice(context, leadBasin.centre, memory.retired) || this.noiseTestMove()) return false;
    if (!this.leadHasSlopes || checkOfLoneBest(context)) return false;
    if (nextMove({ ...context, pending: [] }, { ...leadBasin, steps: [], waiting: false }, 0)) return false;
    this.scans.open();
    return this.scans.areFinished && !memory.basins.slice(1).some(({ fromScan }) => fromScan);
  }

  /** `burst` is the number of proposals since the last result. */
  nextStep(burst: number): Step | RerunProposal | null {
    const { context, leadBasin, axisCount, search } = this;
    // Each local step needs a model fit, so after a model's worth of proposals in a row, global batches take over.
    if (burst >= neighbourCountForModel(axisCount, context.noiseStatus === 'noisy')) return this.globalStep();
    // A scan's samples mislead the lead's model into more steps, so a scan that has begun goes first.
    const scanStep = this.scans.nextStep();
    if (scanStep) return scanStep;
    // Near the end of the budget the lead basin converges fully even if unconfirmed, so that there are estimates.
    const mayWait = !this.leadIsConfirmed && context.view.remainingSamples > 3 * axisCount + 15;
    const noiseTest = this.noiseTestMove();
    const move = noiseTest ?? nextMove(context, leadBasin, mayWait ? MIN_GAIN_SHARE_UNCONFIRMED : 0);
    const hasStopped = !move && leadBasin.steps.length === 0;
    // The rerun goes before the noise test, which would take a false result for noise.
    const check = noiseTest || (hasStopped && !mayWait) ? checkOfLoneBest(context) : null;
    if (check && check !== 'wait') {
      leadBasin.idle = 0;
      return check;
    }
    if (move && !check) return search.recordMove(leadBasin, move);
    if (hasStopped && !check) this.scans.open();
    search.pruneRestartCandidates();
    return this.scans.nextStep() ?? this.basins.rivalStep() ?? this.globalStep();
  }

  /** Whether the lead has a model. Without one it has no move either, though only because its samples have not ended. */
  private get leadHasSlopes(): boolean {
    const { context, leadBasin } = this;
    const { domain, samples } = context.view;
    return (
      freeAxes(domain, samples[leadBasin.centre].point).length === 0 || !!residualModelAt(context, leadBasin.centre)
    );
  }

  private get leadIsConfirmed(): boolean {
    return this.memory.confirmations >= confirmingRestartsNeeded(this.context, this.leadBasin.centre);
  }

  /** Tests for noise once the lead basin has long gained nothing, and sooner if its steps keep falling short. */
  private noiseTestMove(): BasinMove | null {
    const { context, leadBasin, axisCount } = this;
    const step =
      leadBasin.idle >= (leadBasin.misses >= 2 ? axisCount + 5 : 2 * axisCount + 10) ? replicateStep(context) : null;
    return step && { ...step, changes: { idle: 0 } };
  }

  /** A space-filling step. No other step of a fit starts a batch, so this fills the slots that basins leave idle. */
  private globalStep(): Step | null {
    const step = spaceFillingStep(this.context);
    if (!step) return null;
    addRestartCandidate(this.memory, this.context.view.samples.length);
    const point = this.context.random.uniform() < LOOSE_SAMPLE_SHARE && this.scans.withLooseParametersOf(step.point);
    return point ? { ...step, point } : step;
  }
}
