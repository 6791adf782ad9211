export { optimize } from './search/optimizer/optimize.js';
export type {
  FitObjective,
  Objective,
  ObjectiveContext,
  OptimizeOptions,
  OptimizeResult,
} from './search/optimizer/optimize.js';
export { Optimizer } from './search/optimizer/optimizer.js';
export type { OptimizerEvents, OptimizerOptions, ParamsOf, SavedOptimizer } from './search/optimizer/types.js';
export type { Estimate, FitReport, FitWarning, Interval } from './search/inference/types.js';
export type {
  Condition,
  FitResult,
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
export type { Rows } from './models/checks.js';
export { ConditionedProcess, GaussianProcess } from './models/gaussian-process.js';
export type {
  GaussianProcessFit,
  GaussianProcessFitOptions,
  GaussianProcessOptions,
  GaussianProcessPrediction,
  SavedConditionedProcess,
  SavedGaussianProcess,
} from './models/gaussian-process.js';
export { GeneralizedLinearModel } from './models/generalized-linear-model.js';
export type {
  GeneralizedLinearModelFit,
  GeneralizedLinearModelFitOptions,
  GeneralizedLinearModelOptions,
  SavedGeneralizedLinearModel,
} from './models/generalized-linear-model.js';
export type { Activation } from './models/glm-activation.js';
export type { Covariance } from './models/gp-form.js';
export type { GlmPrior, GpPrior } from './models/prior.js';
export type { SimulationContext } from './simulator/contract.js';
