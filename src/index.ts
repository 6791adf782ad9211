export { optimize } from './search/optimize.js';
export type { Objective, ObjectiveContext, OptimizeOptions, OptimizeResult } from './search/optimize.js';
export { Optimizer } from './search/optimizer.js';
export type { OptimizerEvents, OptimizerOptions, ParamsOf, SavedOptimizer } from './search/optimizer-types.js';
export type {
  Goal,
  KnownResult,
  Parameter,
  Params,
  Prediction,
  Recommendation,
  Result,
  ScoredTrial,
  TreeCell,
  Trial,
  TrialRecord,
} from './search/types.js';
