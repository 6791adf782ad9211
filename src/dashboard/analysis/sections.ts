// Lines and planes through one point of the unit cube.
import type { Domain, Point } from '../../search/strategy.js';
import type { TreeCell } from '../../search/types.js';
import type { Plane } from '../protocol.js';

const MOST_CELLS = 600;
/** Below this width, a cell is a dot on the map. */
const LEAST_SIDE = 0.002;

/** Where to sample an axis: at every choice, at every level if there are few, or else evenly. */
export function positionsAlong(domain: Domain, axis: number, count: number): number[] {
  const form = domain.axes[axis];
  if (form.kind === 'choice' || (form.kind === 'ordered' && form.levels <= count)) {
    return Array.from({ length: form.levels }, (_, level) => domain.levelCoordinate(axis, level));
  }
  return Array.from({ length: count }, (_, step) => step / (count - 1));
}

/** The outlines of the cells that the plane of axes `x` and `y` through `anchor` cuts, the largest first. */
export function cellsInPlane(
  tree: readonly TreeCell[],
  anchor: Point,
  x: number,
  y: number,
): Pick<Plane, 'cells' | 'coarsened'> {
  const holds = ({ low, high }: TreeCell, axis: number) =>
    low[axis] <= anchor[axis] && (anchor[axis] < high[axis] || high[axis] === 1);
  const outlines = new Map<string, Plane['cells'][number]>();
  for (const cell of tree) {
    if (!anchor.every((_, axis) => axis === x || axis === y || holds(cell, axis))) continue;
    const outline: Plane['cells'][number] = [cell.low[x], cell.low[y], cell.high[x], cell.high[y]];
    outlines.set(outline.join(), outline);
  }
  outlines.delete('0,0,1,1');
  const side = ([left, bottom, right, top]: Plane['cells'][number]) => Math.max(right - left, top - bottom);
  const visible = [...outlines.values()].filter((outline) => side(outline) >= LEAST_SIDE);
  return {
    cells: visible.sort((a, b) => side(b) - side(a)).slice(0, MOST_CELLS),
    coarsened: visible.length > MOST_CELLS,
  };
}
