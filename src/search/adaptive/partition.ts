// The partition tree. It follows from the samples alone, in order of id, so it is never saved.
import type { Point, Sample } from '../strategy.js';
import type { TreeCell } from '../types.js';

export interface Box {
  readonly low: readonly number[];
  readonly high: readonly number[];
}

export interface Cell extends Box {
  readonly id: number;
  readonly parent: Cell | null;
  readonly depth: number;
  /** The length of its diagonal. */
  readonly size: number;
  /** The position in the list of samples of the oldest one inside, which is a leaf's only one. */
  readonly oldest: number;
  split: Split | null;
}

interface Split {
  readonly axis: number;
  readonly at: number;
  readonly below: Cell;
  readonly above: Cell;
  /** How far the samples inside lie from the oldest of them, at most. */
  spread: number;
}

const TWIN_DISTANCE = 1e-6;

export function distance(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += (a[i] - b[i]) ** 2;
  return Math.sqrt(sum);
}

/** Each leaf holds one sample. A new sample halves the gap to the one whose leaf it falls in. */
export class Partition {
  /** Parents come before their children. */
  readonly cells: Cell[] = [];
  /** Pairs of samples at nearly the same point, in the order that they arose. */
  readonly twins: [number, number][] = [];
  private readonly points: Point[] = [];

  constructor(private readonly dimension: number) {}

  /** Takes in the samples that it has not seen yet. */
  grow(samples: readonly Sample[]): void {
    while (this.points.length < samples.length) this.insert(samples[this.points.length].point);
  }

  leaves(): Cell[] {
    return this.cells.filter((cell) => !cell.split);
  }

  /**
   * One sample from each of at most `count` cells that cover the cube: that of lowest finite `rank`. The cells whose
   * samples lie furthest apart are opened first, and none whose samples are within `resolution`.
   */
  representatives(count: number, resolution: number, rank: (index: number) => number): number[] {
    const chosen = new Int32Array(this.cells.length);
    for (let id = this.cells.length - 1; id >= 0; id--) {
      const { split, oldest } = this.cells[id];
      if (!split) chosen[id] = rank(oldest) < Infinity ? oldest : -1;
      else {
        const [a, b] = [chosen[split.below.id], chosen[split.above.id]];
        chosen[id] = a < 0 || (b >= 0 && rank(b) < rank(a)) ? b : a;
      }
    }
    const cover = this.cells.slice(0, 1).filter((cell) => chosen[cell.id] >= 0);
    const spread = (cell: Cell) => cell.split?.spread ?? 0;
    while (cover.length > 0 && cover.length < count) {
      let widest = 0;
      for (let i = 1; i < cover.length; i++) if (spread(cover[i]) > spread(cover[widest])) widest = i;
      const { split } = cover[widest];
      if (!split || split.spread <= resolution) break;
      cover.splice(widest, 1, ...[split.below, split.above].filter((cell) => chosen[cell.id] >= 0));
    }
    return cover.map((cell) => chosen[cell.id]);
  }

  export(samples: readonly Sample[]): TreeCell[] {
    if (this.cells.length === 0) {
      return [{ id: 0, parent: null, depth: 0, leaf: true, ...this.cube(), trial: null, score: null }];
    }
    return this.cells.map(({ id, parent, depth, low, high, oldest, split }) => {
      const sample = split ? null : samples[oldest];
      return {
        id,
        parent: parent?.id ?? null,
        depth,
        leaf: !split,
        low: [...low],
        high: [...high],
        trial: sample?.id ?? null,
        score: sample?.status === 'completed' ? 0 - sample.losses[0] : null,
      };
    });
  }

  private cube() {
    return { low: Array<number>(this.dimension).fill(0), high: Array<number>(this.dimension).fill(1) };
  }

  private insert(point: Point): void {
    const index = this.points.push(point) - 1;
    if (index === 0) {
      this.add(null, this.cube(), index);
      return;
    }
    let cell = this.cells[0];
    for (let split = cell.split; split; split = cell.split) {
      split.spread = Math.max(split.spread, distance(point, this.points[cell.oldest]));
      cell = point[split.axis] < split.at ? split.below : split.above;
    }
    this.divide(cell, index);
  }

  private divide(leaf: Cell, index: number): void {
    const [held, point] = [this.points[leaf.oldest], this.points[index]];
    // Weighting the gap by the side keeps cells from growing thin.
    const gaps = leaf.low.map((low, i) => Math.abs(point[i] - held[i]) * (leaf.high[i] - low));
    const axis = gaps.indexOf(Math.max(...gaps));
    const at = (point[axis] + held[axis]) / 2;
    const [lower, upper] = point[axis] < held[axis] ? [index, leaf.oldest] : [leaf.oldest, index];
    leaf.split = {
      axis,
      at,
      below: this.add(leaf, { low: leaf.low, high: leaf.high.with(axis, at) }, lower),
      above: this.add(leaf, { low: leaf.low.with(axis, at), high: leaf.high }, upper),
      spread: distance(point, held),
    };
    if (leaf.split.spread < TWIN_DISTANCE) this.twins.push([leaf.oldest, index]);
  }

  private add(parent: Cell | null, { low, high }: Box, oldest: number): Cell {
    const depth = parent ? parent.depth + 1 : 0;
    const cell = { id: this.cells.length, parent, depth, low, high, size: distance(low, high), oldest, split: null };
    this.cells.push(cell);
    return cell;
  }
}
