// Adaptive GPSO; docs/search.md tells how it works. A proposal is a function of the samples and the memory alone.
import { mixSeeds, Random } from '../../linalg/random.js';
import { gpPrior } from '../../models/prior.js';
import { Feasibility } from '../constraints/feasibility.js';
import type { AdaptiveOptions } from '../options/strategies.js';
import { ParetoProposer } from '../pareto/proposer.js';
import { untakenPoint } from '../space/untaken.js';
import type { Point, SearchView, Strategy, Surrogate } from '../strategy.js';
import type { TreeCell } from '../types.js';
import { designPoint, spreadingPoint } from './global/design.js';
import { globalModelSpec } from './global/sweep.js';
import { Features } from './models/metric.js';
import { LossSurrogate } from './models/surrogate.js';
import { fairSample, type ProposalContext, summariseSamples } from './samples/context.js';
import { SampleIndex } from './samples/sample-index.js';
import { type Memory, readMemory } from './schedule/memory.js';
import { testForNoise, noisyTraining, type NoiseStatus } from './schedule/noise-test.js';
import { Schedule } from './schedule/schedule.js';

/** Fewer losses than this say too little to model. */
const LEAST_MODELLED = 4;
/** This many successes since the last failure are a calm spell. */
const CALM_SPELL = 6;
const SURROGATE_COVER = 220;
const SURROGATE_RESOLUTION = 0.003;

export class AdaptiveStrategy implements Strategy {
  private readonly features: Features;
  private readonly standings: SampleIndex;
  private readonly feasibility: Feasibility;
  private readonly pareto: ParetoProposer;
  private readonly modelOptions: Omit<ProposalContext['assumptions'], 'noise'>;
  private state: Memory;
  private shown?: { samples: number; surrogate: Surrogate };

  constructor(
    private readonly view: SearchView,
    { covariance, prior }: AdaptiveOptions,
    memory?: unknown,
  ) {
    const { axes } = view.domain;
    this.features = new Features(axes);
    this.standings = new SampleIndex(view, this.features);
    this.feasibility = new Feasibility(view);
    this.pareto = new ParetoProposer(view, this.feasibility);
    this.modelOptions = {
      covariance,
      prior: prior && gpPrior(prior, axes.length + (covariance === 'ratquad' ? 4 : 3)),
    };
    this.state = readMemory(memory, this.features, view.samples.length);
  }

  propose(): Point | null {
    const { view } = this;
    const start = view.start.find((point) => !view.sampleAt(point)) ?? designPoint(view);
    if (start) return start;
    const { verdict, ...standing } = this.standing();
    const random = new Random(mixSeeds(view.seed, view.samples.length));
    // Failures that strike at random can wall in the search, so in a calm spell every third trial is less careful.
    const calm = (standing.failed.at(-1) ?? -1) < (standing.completed.at(-CALM_SPELL) ?? -1);
    const cautious = !calm || view.samples.length % 3 > 0;
    const logChance = this.feasibility.active
      ? (rows: Float64Array) => this.feasibility.logProbability(rows, { cautious })
      : undefined;
    const context = { ...standing, random, logChance };
    const memory = structuredClone(this.state);
    const point = this.guidedPoint(context, memory, verdict) ?? spreadingPoint(context) ?? untakenPoint(view, random);
    if (point) this.state = memory;
    return point;
  }

  update(): void {
    this.shown = undefined;
  }

  surrogate(): Surrogate | null {
    if (this.shown?.samples === this.view.samples.length) return this.shown.surrogate;
    const { verdict, ...context } = this.standing();
    if (context.completed.length < 2) return null;
    const known =
      verdict === 'noisy'
        ? noisyTraining(context, this.state.basins.at(0), 2)
        : [...new Set([...context.overview, ...fairSample(context, SURROGATE_COVER, SURROGATE_RESOLUTION)])];
    const surrogate = new LossSurrogate(
      globalModelSpec(context, known, null),
      { noisy: true, exact: false, open: undefined, awaited: false }[verdict],
    );
    this.shown = { samples: this.view.samples.length, surrogate };
    return surrogate;
  }

  tree(): TreeCell[] {
    this.standings.catchUp();
    return this.standings.partition.export(this.view.samples);
  }

  memory(): unknown {
    return structuredClone(this.state);
  }

  private standing() {
    const { view, features, standings } = this;
    const found = summariseSamples(view, features, standings);
    const verdict: NoiseStatus = view.noise === 'auto' ? testForNoise(found) : view.noise === false ? 'exact' : 'noisy';
    const noise = view.noise === 'auto' ? verdict === 'noisy' : view.noise;
    return { ...found, verdict, assumptions: { ...this.modelOptions, noise } };
  }

  private guidedPoint(context: ProposalContext, memory: Memory, verdict: NoiseStatus): Point | null {
    if (context.completed.length < LEAST_MODELLED) return null;
    // With nothing feasible yet, the Pareto proposer looks for the likeliest untried place to be so.
    if (this.view.objectives > 1 || context.merit[context.best] === Infinity) return this.pareto.propose();
    if (context.scale === 0) return null;
    const schedule = new Schedule(context, memory);
    try {
      return verdict === 'noisy' ? schedule.noisyStep() : schedule.exactStep(verdict === 'open');
    } catch (error) {
      // A covariance that overflows would do so on every resume, so the models start afresh instead.
      if (!(error instanceof RangeError)) throw error;
      memory.weights = null;
      memory.basins = [];
      return null;
    }
  }
}
