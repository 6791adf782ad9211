// The strategy for one objective: multi-start trust-region search, interleaved with global expected improvement.
import { FactorisationError } from '../../../linalg/factorisation-error.js';
import type { AdaptiveOptions } from '../../options/strategies.js';
import { hasFeasibleSample, MIN_MODELLED_SAMPLES, type ProposalContext, type Step } from '../../samples/context.js';
import type { SampleIndex } from '../../samples/sample-index.js';
import type { RerunProposal } from '../../strategy.js';
import type { Point, SearchView } from '../../view.js';
import { stepToFindFeasiblePoint } from '../model-based/feasible-steps.js';
import type { Neighbourhood } from '../model-based/global-model.js';
import { readMemory } from '../model-based/memory.js';
import { latinHypercubePoint, latinHypercubeSize } from '../model-based/space-filling.js';
import { ModelBasedStrategy } from '../model-based/strategy.js';
import { coordinateDesignSize, nextCoordinateDesignPoint } from './global/coordinate-design.js';
import { leadBasinNeighbourhood, type ScalarMemory, scalarMemorySchema, toStoredBasin } from './memory.js';
import { rerunOfSuspectBest } from './rerun.js';
import { ScalarSchedule } from './schedule.js';

export class ScalarStrategy extends ModelBasedStrategy<ScalarMemory> {
  constructor(view: SearchView, options: AdaptiveOptions, memory?: unknown) {
    super(view, options, readMemory(scalarMemorySchema(view), memory));
  }

  get designSize(): number {
    const view = this.outlierScreening.source;
    return coordinateDesignSize(view) || Math.max(view.start.length, latinHypercubeSize(view.domain.axes.length));
  }

  override memory(): object {
    return { ...super.memory(), basins: structuredClone(this.state.basins).map(toStoredBasin) };
  }

  protected nextDesignPoint(index: SampleIndex): Point | null {
    const { view } = this;
    const point = view.samples.length < coordinateDesignSize(view) ? nextCoordinateDesignPoint(view, index) : null;
    return point ?? latinHypercubePoint(view);
  }

  protected nextStep(context: ProposalContext, memory: ScalarMemory): Step | RerunProposal | null {
    if (!hasFeasibleSample(context)) return stepToFindFeasiblePoint(context, this.feasibility());
    if (context.completed.length < MIN_MODELLED_SAMPLES || context.lossScale === 0) return null;
    try {
      return rerunOfSuspectBest(context) ?? new ScalarSchedule(context, memory).nextStep();
    } catch (error) {
      if (!(error instanceof FactorisationError)) throw error;
      // The same hyperparameters would fail again on every resume, so the models start afresh.
      memory.weights = null;
      memory.basins = [];
      return null;
    }
  }

  protected override noteBatchSample(sample: number): void {
    const { basins, batch } = this.state;
    basins.find(({ best }) => best === batch?.basin)?.alternatives.push(sample);
  }

  protected override noisyOptimumRegion(): Neighbourhood | undefined {
    return leadBasinNeighbourhood(this.state);
  }
}
