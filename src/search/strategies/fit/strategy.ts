// The strategy for `goal: fit`: multi-start Levenberg-Marquardt search on a GP of the residuals, and then runs across
// the posterior.
import { showsRounding } from '../../basins/noise-test.js';
import { PosteriorCache } from '../../inference/posterior.js';
import type { AdaptiveOptions } from '../../options/strategies.js';
import type { FitLoss } from '../../residuals/loss.js';
import { hasFeasibleSample, type ProposalContext, type Step } from '../../samples/context.js';
import type { FitStatus, RerunProposal } from '../../strategy.js';
import { matchesExactly, ResidualModelCache } from '../../surrogates/residual/residual-model.js';
import type { Point, SearchView } from '../../view.js';
import { currentProposalBurst } from '../model-based/batch.js';
import { stepToFindFeasiblePoint } from '../model-based/feasible-steps.js';
import { readMemory } from '../model-based/memory.js';
import { latinHypercubePoint } from '../model-based/space-filling.js';
import { ModelBasedStrategy } from '../model-based/strategy.js';
import { residualModelAt } from './context.js';
import { addRestartCandidate, fitMemorySchema, type FitStrategyMemory } from './memory.js';
import { PosteriorRounds } from './posterior-rounds.js';
import { FitSchedule } from './schedule.js';

export class FitStrategy extends ModelBasedStrategy<FitStrategyMemory> {
  private readonly models = this.cachedUntilRevised(() => new ResidualModelCache(this.view, this.loss));
  private readonly posteriors: PosteriorCache;

  readonly fitStatus = this.cachedUntilNextSample((): FitStatus | null => {
    const context = this.buildProposalContext();
    if (!hasFeasibleSample(context)) return null;
    const { view, pending, noiseStatus } = context;
    const { centre, rounds, round } = this.stage(context, structuredClone(this.state));
    // With results still to come, the verdict that the last proposal reached stands, which saves an emulator for each.
    const latest = round && pending.length === 0 && !rounds.isFinished(round) ? rounds.assessed(round) : round;
    return {
      sample: view.samples[centre],
      noisy: noiseStatus === 'noisy',
      hasStalled: context.partition.replicatePairs.length > 0,
      converged: latest !== undefined && rounds.isFinished(latest),
      view,
      revision: this.outlierScreening.revision(),
      knowledge: latest ? rounds.knowledgeIn(latest) : 'untested',
    };
  });

  constructor(
    view: SearchView,
    private readonly loss: FitLoss,
    options: AdaptiveOptions,
    memory?: unknown,
  ) {
    super(view, options, readMemory(fitMemorySchema(view), memory));
    this.posteriors = new PosteriorCache(loss, options.covariance);
  }

  /** The first basin's steps along the axes count as part of the design. */
  get designSize(): number {
    return Math.max(1, this.view.start.length) + this.view.domain.axes.length;
  }

  /** A fit starts from one point: the user's, or else the centre of the cube. */
  protected nextDesignPoint(): Point | null {
    return this.view.samples.length === 0 ? latinHypercubePoint(this.view) : null;
  }

  protected nextStep(context: ProposalContext, memory: FitStrategyMemory): Step | RerunProposal | null {
    const awaitsFirstResult = context.pending.length === this.view.samples.length;
    if (!hasFeasibleSample(context) && !awaitsFirstResult) return stepToFindFeasiblePoint(context, this.feasibility());
    const { schedule, rounds, round } = this.stage(context, memory);
    const next = round && rounds.next(round);
    if (next) memory.posteriorRound = next.round;
    return next?.step ?? schedule.nextStep(currentProposalBurst(context, memory).burst);
  }

  protected override noteBatchSample(sample: number): void {
    addRestartCandidate(this.state.fit, sample);
  }

  /** Where the fit stands. There is a `round` once the lead is at its optimum. It changes the memory that it is given. */
  private stage(proposalContext: ProposalContext, memory: FitStrategyMemory) {
    const context = { ...proposalContext, models: this.models() };
    const hasForgotten = memory.fit.basins.length === 0;
    // The user's start points may lie in other modes, so restarts can begin there too.
    const starts =
      hasForgotten && context.view.start.length > 1
        ? context.view.start.map((point) => context.view.sampleAt(point))
        : [];
    for (const start of starts)
      if (start) memory.fit.candidates.push(context.view.samples.findIndex(({ id }) => id === start.id));
    const schedule = new FitSchedule(context, memory.fit);
    const { centre } = schedule.leadBasin;
    const { view, noiseStatus } = context;
    const rounds = new PosteriorRounds(context, centre, memory.fit.retired.length, () => {
      const model = residualModelAt(context, centre);
      if (model && this.loss.estimatesDeviation(model.centre.residuals) && matchesExactly(model)) return null;
      const revision = this.outlierScreening.revision();
      return this.posteriors.around({ sample: view.samples[centre], noisy: noiseStatus === 'noisy', view, revision });
    });
    // Steering wipes the memory, but the runs still show whether the fit had tested its intervals.
    const mayHaveFinished = hasForgotten && (noiseStatus === 'noisy' || showsRounding(context) || schedule.converged());
    const recalled = mayHaveFinished ? { ...rounds.first(), ...rounds.verdict() } : undefined;
    const hadTested = recalled?.knowledge === 'intervals' || recalled?.knowledge === 'whole';
    const saved = rounds.stillValid(hadTested ? recalled : memory.posteriorRound);
    if (saved) memory.posteriorRound = saved;
    else delete memory.posteriorRound;
    // Once rounds have run, the descent is asked again only if the lead has moved, and never on rough outputs.
    const isSettled = saved && saved.runs.length > 0 && (saved.isRough || saved.centre === centre);
    const round = isSettled ? saved : schedule.converged() ? { ...(saved ?? rounds.first()), centre } : undefined;
    return { schedule, centre, rounds, round };
  }
}
