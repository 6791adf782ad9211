// What a fit does at its optimum: it runs points across the posterior, in rounds, until the emulator that they train
// knows the intervals or, with `posterior: true`, the whole posterior. Each round is planned on a fresh emulator.
import { replicateStep } from '../../basins/noise-test.js';
import { MANY_AXES } from '../../inference/branch.js';
import { designRuns } from '../../inference/design.js';
import { type Posterior, testsNeeded } from '../../inference/posterior.js';
import { pointsOf, type Step } from '../../samples/context.js';
import type { PosteriorKnowledge } from '../../strategy.js';
import type { Point } from '../../view.js';
import { devianceGap, type FitContext } from './context.js';
import type { PosteriorRound } from './memory.js';

/** A round adds this share to the runs so far, so that the number of emulators grows only with their logarithm. */
const ROUND_GROWTH = 0.25;
const MAX_ROUND_SIZE = 200;
/** A fit gives up after this many runs across the posterior: `each` for every axis and `more`, up to `most`. */
const MAX_RUNS = {
  plain: { smooth: { each: 5, more: 25, most: 120 }, rough: { each: 10, more: 100, most: 400 } },
  whole: { smooth: { each: 60, more: 120, most: 1000 }, rough: { each: 120, more: 120, most: 1000 } },
};
/** With many axes, the curvature would take hundreds of runs to learn, so a plain fit only tests for it. */
const PLAIN_RUNS_WITH_MANY_AXES = 30;
/**
 * An emulator can be sure of what no run has tested, such as a bend in a tail or a region that fails. So a verdict
 * takes this many times the usual tests: for the whole posterior, and for intervals if the model curves or runs fail.
 */
const MIN_TEST_MULTIPLES = { whole: 6, doubtful: 2 };
/** An emulator cannot see a mode far from its runs, so `posterior: true` also waits for this many restarts to end. */
const RESTARTS_FOR_OTHER_MODES = 3;
/** A run whose deviance is lower by this much has found another optimum, at which the rounds begin again. */
const NEW_OPTIMUM_DEVIANCE_DROP = { smooth: 1, rough: 20 };

const outputsOf = ({ isRough }: PosteriorRound) => (isRough ? 'rough' : 'smooth');

/** Plans the rounds. It never changes the round that it is given, but returns the one that follows. */
export class PosteriorRounds {
  private readonly axisCount: number;
  private readonly wantsWhole: boolean;

  /** `centre` is the lead basin's, and `posterior` gives the posterior around it. `restarts` rivals have ended. */
  constructor(
    private readonly context: FitContext,
    private readonly centre: number,
    private readonly restarts: number,
    private readonly posterior: () => Posterior | null,
  ) {
    this.axisCount = context.view.domain.axes.length;
    this.wantsWhole = context.view.wantsPosterior ?? false;
  }

  /** The state at a new optimum, before any run has been placed. */
  first(): PosteriorRound {
    return { centre: this.centre, runs: [], points: [], knowledge: 'untested', isRough: false, restarts: 0, judged: 0 };
  }

  /** The saved round, unless the lead has since moved to another optimum. */
  stillValid(round: PosteriorRound | undefined): PosteriorRound | undefined {
    if (!round) return undefined;
    if (devianceGap(this.context, round.centre, this.centre) < NEW_OPTIMUM_DEVIANCE_DROP[outputsOf(round)])
      return round;
    // Short steps fail on rough outputs, so the rounds go on in place of the descent.
    return round.isRough ? { ...this.first(), runs: round.runs.slice(-1), isRough: true } : undefined;
  }

  /** Whether nothing more is to be gained: the posterior is known as well as was asked, or will never be. */
  isFinished(round: PosteriorRound): boolean {
    const knowledge = this.knowledgeIn(round);
    if (knowledge === 'whole' || knowledge === 'unsampled') return true;
    return (knowledge === 'intervals' && !this.wantsWhole) || round.judged >= this.maxRuns(round);
  }

  /** The emulator's verdict covers the whole posterior only if it came after the restarts. */
  knowledgeIn({ knowledge, restarts }: PosteriorRound): PosteriorKnowledge {
    return knowledge === 'whole' && restarts < RESTARTS_FOR_OTHER_MODES ? 'intervals' : knowledge;
  }

  /** The round with its verdict brought up to date, once it has no more points to hand out or has had all its runs. */
  assessed(round: PosteriorRound): PosteriorRound {
    const ended = this.endedRuns(round);
    const isDue = round.points.length === 0 && ended >= testsNeeded(this.axisCount);
    const isLast = ended >= this.maxRuns(round);
    if (!(isDue || isLast) || this.awaitsRestarts(round)) return round;
    const verdict = this.verdict();
    const lacks = (multiple: number) => !isLast && ended < multiple * testsNeeded(this.axisCount);
    const isDoubtful = this.context.failed.length > 0 || this.posterior()?.lead.isCurved;
    if (verdict.knowledge === 'whole' && lacks(MIN_TEST_MULTIPLES.whole)) verdict.knowledge = 'intervals';
    if (verdict.knowledge === 'intervals' && isDoubtful && lacks(MIN_TEST_MULTIPLES.doubtful))
      verdict.knowledge = 'poor';
    return { ...round, ...verdict, judged: ended };
  }

  /** What the present emulator says, whatever runs it came from. */
  verdict(): Pick<PosteriorRound, 'knowledge' | 'isRough' | 'restarts'> {
    const { restarts } = this;
    const posterior = this.posterior();
    if (!posterior) return { knowledge: 'unsampled', isRough: false, restarts };
    const knowledge = this.modeToRun(posterior) ? 'poor' : posterior.knowledge(this.wantsWhole);
    return { knowledge, isRough: posterior.isRough, restarts };
  }

  /** The next run, and the round after it. There is no step once a plain fit has finished, or while restarts are due. */
  next(before: PosteriorRound): { step: Step | null; round: PosteriorRound } {
    const { view } = this.context;
    const isOver = (round: PosteriorRound) =>
      this.isFinished(round) && (!this.wantsWhole || round.knowledge !== 'whole');
    let round = { ...before, points: before.points.filter((point) => !view.sampleAt(Float64Array.from(point))) };
    if (!isOver(round)) round = this.assessed(round);
    if (isOver(round) || this.awaitsRestarts(round)) return { step: null, round };
    if (round.points.length === 0) round.isRough = this.posterior()?.isRough ?? false;
    // Only a replicate tells noise from rounding.
    const replicate = round.isRough ? replicateStep(this.context) : null;
    if (replicate) return { step: replicate, round };
    const [point, ...rest] = round.points.length > 0 ? round.points : this.plan(round).map((planned) => [...planned]);
    if (!(point as number[] | undefined)) return { step: null, round: this.withNothingToRun(round) };
    const runs = [...round.runs, view.samples.length].slice(-2 * MAX_RUNS.whole.smooth.most);
    return { step: { point: Float64Array.from(point), purpose: 'posterior' }, round: { ...round, runs, points: rest } };
  }

  private awaitsRestarts({ knowledge }: PosteriorRound): boolean {
    return knowledge === 'whole' && this.restarts < RESTARTS_FOR_OTHER_MODES;
  }

  private endedRuns({ runs }: PosteriorRound): number {
    return runs.filter((run) => this.context.view.samples[run].status !== 'pending').length;
  }

  private maxRuns(round: PosteriorRound): number {
    if (!this.wantsWhole && !round.isRough && this.axisCount > MANY_AXES) return PLAIN_RUNS_WITH_MANY_AXES;
    const { each, more, most } = MAX_RUNS[this.wantsWhole ? 'whole' : 'plain'][outputsOf(round)];
    return Math.min(most, each * this.axisCount + more);
  }

  /** Either the posterior is too narrow to sample, or all its settings have run, as when all are whole numbers. */
  private withNothingToRun(round: PosteriorRound): PosteriorRound {
    if (!this.posterior()) return { ...round, knowledge: 'unsampled' };
    return this.context.pending.length === 0 ? { ...round, knowledge: 'whole', restarts: this.restarts } : round;
  }

  /** On rough outputs or at a kink the descent stalls, so the emulator's mode is run until no better one appears. */
  private modeToRun({ lead, missesMode }: Posterior): Point | null {
    const point = missesMode ? lead.density.settingAt(lead.mode) : null;
    return point && !this.context.view.sampleAt(point) ? point : null;
  }

  private plan(round: PosteriorRound): Point[] {
    const { context, axisCount } = this;
    const { view, pending, failed } = context;
    const posterior = this.posterior();
    if (!posterior) return [];
    const grown = ROUND_GROWTH * (this.wantsWhole ? view.samples.length : 2 * this.endedRuns(round));
    const wanted = Math.max(testsNeeded(axisCount), grown, pending.length / 2);
    const count = Math.ceil(Math.min(wanted, MAX_ROUND_SIZE, view.remainingSamples) / posterior.branches.length);
    const request = {
      count,
      unanswered: pointsOf(context, [...failed, ...pending]),
      wholeCube: posterior.looksAtWholeCube(this.wantsWhole),
      noisy: posterior.isRough,
      isUntried: (point: Point) => !view.sampleAt(point),
    };
    const mode = this.modeToRun(posterior);
    return [...(mode ? [mode] : []), ...posterior.branches.flatMap((branch) => designRuns(branch, request))];
  }
}
