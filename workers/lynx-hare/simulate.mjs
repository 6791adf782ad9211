// Pelts traded by the Hudson's Bay Company, in thousands, from 1900 to 1920.
const HARE = [
  30, 47.2, 70.2, 77.4, 36.3, 20.6, 18.1, 21.4, 22, 25.4, 27.1, 40.3, 57, 76.6, 52.3, 19.5, 11.2, 7.6, 14.6, 16.2, 24.7,
];
const LYNX = [
  4, 6.1, 9.8, 35.2, 59.4, 41.7, 19, 13, 8.3, 9.1, 7.4, 8, 12.3, 19.5, 45.7, 51.1, 29.7, 15.8, 9.7, 10.1, 8.6,
];
const STEPS_PER_YEAR = 100;

function rungeKuttaStep(slope, state, step) {
  const ahead = (direction, share) => state.map((value, i) => value + share * step * direction[i]);
  const k1 = slope(state);
  const k2 = slope(ahead(k1, 0.5));
  const k3 = slope(ahead(k2, 0.5));
  const k4 = slope(ahead(k3, 1));
  return state.map((value, i) => value + (step * (k1[i] + 2 * k2[i] + 2 * k3[i] + k4[i])) / 6);
}

/** The mean squared difference between the logs of the model's populations and of the counts. */
export default function misfit({ a, b, c, d }) {
  // Lotka-Volterra in logs, which keeps both populations positive.
  const slope = ([logHare, logLynx]) => [a - b * Math.exp(logLynx), d * Math.exp(logHare) - c];
  let state = [Math.log(HARE[0]), Math.log(LYNX[0])];
  let squares = 0;
  for (let year = 1; year < HARE.length; year++) {
    for (let step = 0; step < STEPS_PER_YEAR; step++) state = rungeKuttaStep(slope, state, 1 / STEPS_PER_YEAR);
    squares += (state[0] - Math.log(HARE[year])) ** 2 + (state[1] - Math.log(LYNX[year])) ** 2;
  }
  return squares / (HARE.length + LYNX.length);
}
