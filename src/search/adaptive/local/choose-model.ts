// Which local model a basin gets for its next step.
import type { ProposalContext } from '../samples/context.js';
import type { Basin } from '../schedule/memory.js';
import { gpLocalModel } from './gp-model.js';
import type { LocalModel } from './local-model.js';
import { quadraticModel } from './quadratic/model.js';
import { suitsQuadratic } from './quadratic/suitability.js';

/** The quadratic model holds discrete parameters, so where there are any, the GP gets this share of the steps. */
const DISCRETE_SHARE = 0.2;

export function localModel(context: ProposalContext, basin: Basin): LocalModel {
  const { features, random, logChance } = context;
  const isQuadratic = suitsQuadratic(context) && !(features.discrete && random.uniform() < DISCRETE_SHARE);
  const quadratic = isQuadratic ? quadraticModel(context, basin) : null;
  if (!quadratic) return gpLocalModel(context, basin);
  if (!logChance) return quadratic;
  return {
    metric: quadratic.metric,
    predict: (points) => quadratic.predict(points),
    step(limit) {
      // The quadratic knows nothing of failures and outcome constraints. The GP's acquisition can follow their edge.
      const found = quadratic.step(limit);
      return found && logChance(found.point)[0] > Math.log(0.5) ? found : gpLocalModel(context, basin).step(limit);
    },
  };
}
