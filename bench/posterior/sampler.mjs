// Samples an exact density on the unit cube, at any cost. It shares no code with the product, which it is to judge.
import { steps } from '../calibration/instances.mjs';
import { sum, uniform } from '../problems/instances.mjs';

const PARTICLES = 1000;
/** After tempering, the whole population is recorded this many times. */
const RECORDINGS = 6;

/** Gives each particle one Metropolis step of differential evolution, under the density raised to `power`. */
function sweep(particles, logDensity, power, next) {
  const pick = () => particles[Math.floor(next() * particles.length)];
  particles.forEach((particle, i) => {
    const [from, to] = [pick(), pick()];
    if (from === particle || to === particle) return;
    // A whole difference jumps between modes, and a small share of one stays on a thin ridge.
    const share = next() < 0.1 ? 1 : (2 / Math.sqrt(from.point.length)) * 0.02 ** (next() ** 2);
    const point = particle.point.map((u, k) => u + share * (to.point[k] - from.point[k]) + 1e-7 * (next() - 0.5));
    if (point.some((u) => u < 0 || u > 1)) return;
    const level = logDensity(point);
    if (Math.log(next()) < power * (level - particle.level)) particles[i] = { point, level };
  });
}

/** The weights that raise the power by as much as leaves an effective sample of half the particles. */
function reweigh(particles, largestRise) {
  const top = Math.max(...particles.map(({ level }) => level));
  for (let rise = largestRise; ; rise *= 0.8) {
    const weights = particles.map(({ level }) => Math.exp(rise * (level - top)));
    if (sum(weights, (w) => w) ** 2 >= (sum(weights, (w) => w * w) * particles.length) / 2) return { rise, weights };
  }
}

/** Systematic resampling. */
function resample(particles, weights, next) {
  const spacing = sum(weights, (w) => w) / particles.length;
  const offset = next();
  let [chosen, reached] = [0, weights[0]];
  return particles.map((_, i) => {
    while (reached < (i + offset) * spacing) reached += weights[++chosen];
    return { ...particles[chosen] };
  });
}

/** Sequential Monte Carlo from the whole cube, so that it weighs separate modes. Returns `{ point, level }` draws. */
export function sampleByTempering(logDensity, dim, seed) {
  const next = uniform(seed);
  let particles = [];
  while (particles.length < PARTICLES) {
    const point = steps(dim, next);
    const level = logDensity(point);
    if (level > -Infinity) particles.push({ point, level });
  }
  const mix = (power) => steps(10 + 3 * dim, () => sweep(particles, logDensity, power, next));
  for (let remaining = 1; remaining > 0; mix(1 - remaining)) {
    const { rise, weights } = reweigh(particles, remaining);
    particles = resample(particles, weights, next);
    remaining -= rise;
  }
  return steps(RECORDINGS, () => (mix(1), [...particles])).flat();
}

/** Markov chains from near `start`, for a costly density of one mode. The first tenth of each is dropped. */
export function sampleByChains(logDensity, start, seed, { chains, length }) {
  const next = uniform(seed);
  const points = steps(chains, () => start.map((u) => u + 0.02 * (next() - 0.5)));
  const particles = points.map((point) => ({ point, level: logDensity(point) }));
  return steps(length, () => (sweep(particles, logDensity, 1, next), [...particles]))
    .slice(length / 10)
    .flat();
}
