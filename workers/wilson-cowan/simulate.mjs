import { connectivity } from './network.mjs';

/** One correlation for each row of target.csv. Each trial's seed gives it noise of its own. */
export default function simulate(params, { seed }) {
  const pairs = connectivity(params, { seconds: 150, seed });
  return { correlation: pairs.map(({ correlation }) => correlation) };
}
