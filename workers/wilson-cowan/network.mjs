// A network of Wilson-Cowan neural masses. Region i has an excitatory and an inhibitory rate, E and I:
//
//   τE dE = (−E + (1 − E) S(16 E − 12 I + 0.6 + coupling Σj Wij Ej(t − Dij / speed))) dt + noise
//   τI dI = (−I + (1 − I) S(15 E − 3 I)) dt
//
// A share of the noise's variance is common to all regions. Times are in ms, distances in mm and speeds in m/s.
const REGIONS = 12;
const TAU = { excitatory: 10, inhibitory: 15 };
const DRIVE = 0.6;
const NOISE = 0.006;
const STEP = 0.5;
const STEPS_PER_SAMPLE = 10;
const SETTLING_STEPS = 4000;
/** Steps of history: a power of two, above the longest delay. */
const MEMORY = 512;

const sigmoid = (input) => 1 / (1 + Math.exp(-1.5 * (input - 3)));

/** Uniform on (0, 1): a counter through an integer hash. */
function uniformSource(seed) {
  const mix = (bits, factor) => Math.imul(bits ^ (bits >>> 16), factor);
  const hash = (bits) => mix(mix(mix(bits, 0x85ebca6b), 0xc2b2ae35), 1);
  let counter = hash(seed);
  return () => ((hash((counter = (counter + 0x9e3779b9) | 0)) >>> 0) + 0.5) / 2 ** 32;
}

/** Regions scattered in a cube of 120 mm and joined in a ring, so that some fibres are short and others long. */
function makeAnatomy() {
  const uniform = uniformSource(1);
  const places = Array.from({ length: REGIONS }, () => [uniform(), uniform(), uniform()].map((u) => 120 * u));
  const distances = places.map((a) => places.map((b) => Math.hypot(...a.map((value, axis) => value - b[axis]))));
  const weights = places.map((_, i) => places.map((_, j) => ([1, REGIONS - 1].includes(Math.abs(i - j)) ? 0.5 : 0)));
  return { distances: distances.flat(), weights: Float64Array.from(weights.flat()) };
}

/** Integrates by the Euler-Maruyama method, and hands the excitatory rates to `sample` at 200 Hz. */
function integrate({ coupling, speed, shared }, { seconds, seed }, sample) {
  const { distances, weights } = makeAnatomy();
  const lags = Int32Array.from(distances, (distance) => distance / speed / STEP);
  const fractions = Float64Array.from(distances, (distance) => (distance / speed / STEP) % 1);
  const uniform = uniformSource(seed);
  const gaussian = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  const [excitatory, inhibitory] = [new Float64Array(REGIONS), new Float64Array(REGIONS)];
  const history = new Float64Array(MEMORY * REGIONS);
  const past = (step, region) => history[(step & (MEMORY - 1)) * REGIONS + region];

  for (let step = 0; step < SETTLING_STEPS + (1000 * seconds) / STEP; step++) {
    history.set(excitatory, (step & (MEMORY - 1)) * REGIONS);
    const common = Math.sqrt(shared) * gaussian();
    for (let i = 0, link = 0; i < REGIONS; i++) {
      let afferent = 0;
      for (let j = 0; j < REGIONS; j++, link++) {
        if (weights[link] === 0) continue;
        const [newer, older] = [past(step - lags[link], j), past(step - lags[link] - 1, j)];
        afferent += weights[link] * (newer + fractions[link] * (older - newer));
      }
      const [e, n] = [excitatory[i], inhibitory[i]];
      const input = 16 * e - 12 * n + DRIVE + coupling * afferent;
      const kick = NOISE * Math.sqrt(STEP) * (common + Math.sqrt(1 - shared) * gaussian());
      excitatory[i] += (STEP * (-e + (1 - e) * sigmoid(input))) / TAU.excitatory + kick;
      inhibitory[i] += (STEP * (-n + (1 - n) * sigmoid(15 * e - 3 * n))) / TAU.inhibitory;
    }
    if (step >= SETTLING_STEPS && step % STEPS_PER_SAMPLE === 0) sample(excitatory);
  }
}

/** Functional connectivity: the correlation of each two regions' excitatory rates. Regions count from 1. */
export function connectivity(params, recording) {
  const sums = Array(REGIONS).fill(0);
  const products = sums.map(() => Array(REGIONS).fill(0));
  let count = 0;
  integrate(params, recording, (rates) => {
    count++;
    for (let i = 0; i < REGIONS; i++) {
      sums[i] += rates[i];
      for (let j = 0; j < REGIONS; j++) products[i][j] += rates[i] * rates[j];
    }
  });
  const covariance = products.map((row, i) => row.map((product, j) => product - (sums[i] * sums[j]) / count));
  const pair = (i, j) => ({
    from: i + 1,
    to: j + 1,
    correlation: covariance[i][j] / Math.sqrt(covariance[i][i] * covariance[j][j]),
  });
  return covariance.flatMap((row, i) => row.map((_, j) => pair(i, j)).slice(i + 1));
}
