// The Lotka-Volterra model, in thousands of animals, from the counts of 1900.
const START = { year: 1900, hare: 30, lynx: 4 };
const YEARS = 20;
const STEPS_PER_YEAR = 100;

function rungeKuttaStep(slope, state, step) {
  const ahead = (direction, share) => state.map((value, i) => value + share * step * direction[i]);
  const k1 = slope(state);
  const k2 = slope(ahead(k1, 0.5));
  const k3 = slope(ahead(k2, 0.5));
  const k4 = slope(ahead(k3, 1));
  return state.map((value, i) => value + (step * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i])) / 6);
}

/** [log hare, log lynx] in each year. Integrating the logs keeps both populations positive. */
export function logPopulations({ a, b, c, d }) {
  const slope = ([logHare, logLynx]) => [a - b * Math.exp(logLynx), d * Math.exp(logHare) - c];
  let state = [Math.log(START.hare), Math.log(START.lynx)];
  const states = [state];
  for (let year = 1; year <= YEARS; year++) {
    for (let step = 0; step < STEPS_PER_YEAR; step++) state = rungeKuttaStep(slope, state, 1 / STEPS_PER_YEAR);
    states.push(state);
  }
  return states;
}

/** Returns columns with the names of those in pelts.csv. */
export default function simulate(params) {
  const states = logPopulations(params);
  return {
    year: states.map((_, index) => START.year + index),
    hare: states.map(([logHare]) => Math.exp(logHare)),
    lynx: states.map(([, logLynx]) => Math.exp(logLynx)),
  };
}
