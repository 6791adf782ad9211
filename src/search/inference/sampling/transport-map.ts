// A triangular map that straightens a cloud of particles into a standard normal one (after Parno and Marzouk), so that
// a move can follow a thin, curved ridge. With y the principal components of the cloud, the widest first,
//
//     u_k = (y_k - p_k(y_1, ..., y_k-1)) / s_k
//
// for polynomials p fitted by least squares. Its Jacobian is constant, so a Metropolis move needs no correction for it.
import { Cholesky } from '../../../linalg/dense.js';
import { rowOf, timesTransposed, transposed } from '../../../linalg/products.js';
import type { Random } from '../../../linalg/random.js';
import { eigenPairs } from '../../../linalg/symmetric.js';
import { toRows } from '../../surrogates/training-set.js';

const MAX_DEGREE = 5;
/** There are at least this many particles for each term of degree 2 or more. */
const PARTICLES_PER_TERM = 8;
/** This share of each term's sum of squares is added to it, so that dependent terms can be factorised. */
const RIDGE_SHARE = 1e-12;

/** A monomial, as the product of an earlier term and one component. The constant is term 0. */
interface Term {
  parent: number;
  component: number;
}

/** A candidate term. Its `size` is the product of its components' deviations, and so how far it can bend a ridge. */
interface Monomial {
  parent?: Monomial;
  component: number;
  degree: number;
  size: number;
}

/** The terms in an order in which each component comes after all that may predict it. Large monomials are preferred. */
function chooseTerms(deviations: readonly number[], count: number): Term[] {
  const d = deviations.length;
  const chosen: Monomial[] = deviations.map((size, component) => ({ component, degree: 1, size }));
  const childOf = (parent: Monomial, component: number): Monomial[] =>
    component < d - 1 && parent.degree < MAX_DEGREE
      ? [{ parent, component, degree: parent.degree + 1, size: parent.size * deviations[component] }]
      : [];
  const frontier = chosen.flatMap((term) => childOf(term, term.component));
  while (chosen.length < d + count && frontier.length > 0) {
    const [next] = frontier.sort((a, b) => a.size - b.size).splice(-1);
    chosen.push(next);
    frontier.push(...childOf(next, next.component), ...childOf(next.parent ?? next, next.component + 1));
  }
  chosen.sort((a, b) => a.component - b.component || a.degree - b.degree);
  return chosen.map(({ parent, component }) => ({ parent: parent ? chosen.indexOf(parent) + 1 : 0, component }));
}

export class TransportMap {
  private readonly before: Float64Array;
  private readonly after: Float64Array;

  /**
   * `toComponents` and `fromComponents` are the principal axes, divided and multiplied by their deviations. Row k of
   * `predictors` gives u_k from the terms up to that of component k, which is the last of the row.
   */
  private constructor(
    private readonly mean: Float64Array,
    private readonly toComponents: Float64Array,
    private readonly fromComponents: Float64Array,
    private readonly terms: readonly Term[],
    private readonly predictors: readonly Float64Array[],
  ) {
    [this.before, this.after] = [0, 1].map(() => new Float64Array(terms.length + 1).fill(1));
  }

  /** `points` has a row for each particle. Null if they do not spread in every direction. */
  static fit(points: Float64Array, d: number): TransportMap | null {
    const count = points.length / d;
    const mean = new Float64Array(d);
    for (let at = 0; at < points.length; at++) mean[at % d] += points[at] / count;
    const centred = points.map((unit, at) => unit - mean[at % d]);
    const columns = transposed(centred, d);
    const axes = eigenPairs(timesTransposed(columns, columns, count), d).reverse();
    const deviations = axes.map(({ value }) => Math.sqrt(Math.max(value, 1e-16 * axes[0].value) / count));
    if (!(deviations[0] > 0)) return null;
    const scaledAxes = (power: number) =>
      toRows(axes.map(({ vector }, k) => vector.map((entry) => entry * deviations[k] ** power)));
    const components = timesTransposed(scaledAxes(-1), centred, d);

    const terms = chooseTerms(deviations, Math.floor(count / PARTICLES_PER_TERM));
    const order = terms.length + 1;
    const values = new Float64Array(order * count).fill(1);
    for (const [t, { parent, component }] of terms.entries()) {
      for (let i = 0; i < count; i++)
        values[(t + 1) * count + i] = values[parent * count + i] * components[component * count + i];
    }
    const gram = timesTransposed(values, values, count).map(
      (entry, at) => (entry / count) * (at % (order + 1) ? 1 : 1 + RIDGE_SHARE),
    );
    // Row t of the inverse factor gives term t's residual from those before it, divided by its deviation.
    const identity = new Float64Array(order * order).map((_, at) => Number(at % (order + 1) === 0));
    const inverse = Cholesky.of(gram, order)?.solveLower(identity);
    if (!inverse) return null;
    const rows = transposed(inverse, order);
    const predictors = terms.flatMap(({ parent }, t) =>
      parent === 0 ? [rowOf(rows, t + 1, order).subarray(0, t + 2)] : [],
    );
    return new TransportMap(mean, scaledAxes(-1), scaledAxes(1), terms, predictors);
  }

  /**
   * Writes the point whose u is √(1 - size²) times that of `point`, plus `size` times noise. Returns the log Hastings
   * ratio.
   */
  renew(point: Float64Array, size: number, random: Random, into: Float64Array): number {
    const { mean, toComponents, fromComponents, terms, predictors, before, after } = this;
    const d = mean.length;
    const kept = Math.sqrt(1 - size * size);
    into.set(mean);
    let [logRatio, oldComponent, newComponent] = [0, 0, 0];
    for (let t = 1; t <= terms.length; t++) {
      const { parent, component: k } = terms[t - 1];
      if (parent === 0) {
        const row = predictors[k];
        let [oldScore, predicted] = [0, 0];
        oldComponent = 0;
        for (let i = 0; i < d; i++) oldComponent += toComponents[k * d + i] * (point[i] - mean[i]);
        for (let j = 0; j < t; j++) {
          oldScore += row[j] * before[j];
          predicted += row[j] * after[j];
        }
        oldScore += row[t] * oldComponent;
        const newScore = kept * oldScore + size * random.normal();
        newComponent = (newScore - predicted) / row[t];
        logRatio += (newScore * newScore - oldScore * oldScore) / 2;
        for (let i = 0; i < d; i++) into[i] += newComponent * fromComponents[k * d + i];
      }
      before[t] = before[parent] * oldComponent;
      after[t] = after[parent] * newComponent;
    }
    return logRatio;
  }
}
