// Vector arithmetic as plain loops, for work too small to gain from the SIMD kernels.

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

export const norm = (a: ArrayLike<number>): number => Math.sqrt(dot(a, a));

/** The squared distance from a to b or, if b is a row-major matrix of points, from a to the given row. */
export function squaredDistance(a: ArrayLike<number>, b: ArrayLike<number>, row = 0): number {
  let sum = 0;
  for (let i = 0, at = row * a.length; i < a.length; i++, at++) sum += (a[i] - b[at]) ** 2;
  return sum;
}

export const distance = (a: ArrayLike<number>, b: ArrayLike<number>): number => Math.sqrt(squaredDistance(a, b));

/** Clamps ±Infinity to the largest finite number, because JSON cannot hold Infinity. */
export const clampToFinite = (value: number): number => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value));

/** target += scale × source */
export function addScaled(target: Float64Array, scale: number, source: ArrayLike<number>): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += scale * source[i];
  return target;
}

/** The points x with normal · x = offset. */
export interface Hyperplane {
  normal: Float64Array;
  offset: number;
}

/** A normal is linearly dependent on the others if less than this fraction of its length lies outside their span. */
const LINEAR_DEPENDENCE_TOLERANCE = 1e-10;

/** Planes with the same intersection and orthonormal normals, by Gram-Schmidt. Dependent ones are dropped. */
export function orthonormalPlanes(planes: readonly Hyperplane[]): Hyperplane[] {
  const basis: Hyperplane[] = [];
  for (const plane of planes) {
    const normal = plane.normal.slice();
    let { offset } = plane;
    for (const other of basis) {
      const overlap = dot(normal, other.normal);
      addScaled(normal, -overlap, other.normal);
      offset -= overlap * other.offset;
    }
    const length = norm(normal);
    if (length <= LINEAR_DEPENDENCE_TOLERANCE * norm(plane.normal)) continue;
    basis.push({ normal: normal.map((entry) => entry / length), offset: offset / length });
  }
  return basis;
}

/** Moves `point`, in place, to the nearest point on all of these orthonormal planes. */
export function projectOnto(planes: readonly Hyperplane[], point: Float64Array): Float64Array {
  for (const { normal, offset } of planes) addScaled(point, offset - dot(normal, point), normal);
  return point;
}

/** The vectors, one after another. */
export function joined(parts: readonly Float64Array[]): Float64Array {
  const all = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    all.set(part, offset);
    offset += part.length;
  }
  return all;
}
