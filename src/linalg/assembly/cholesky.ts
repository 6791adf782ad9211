import { ENTRY, panelOf, pointer, sumOfLanes, TILE } from './memory';
import { factoriseTile, solveTile, subtractProduct } from './tile';

/** Panels worked on together. They stay in the second-level cache while the rest of the matrix streams past once. */
const BLOCK: usize = 8;

export function factorise(triangleAt: usize, order: usize, leastPivot: f64): bool {
  const triangle = pointer(triangleAt);
  const tiles = (order + 3) >> 2;
  for (let first: usize = 0; first < tiles; first += BLOCK) {
    const end = min(first + BLOCK, tiles);
    for (let j: usize = 0; j < end; j++) {
      const rows = panelOf(triangle, j);
      const bytes = TILE * j;
      if (j >= first) {
        subtractProduct(rows + bytes, rows, rows, bytes);
        if (!factoriseTile(rows + bytes, min<usize>(4, order - 4 * j), leastPivot)) return false;
      }
      for (let p = max(first, j + 1); p < end; p++) solveTile(rows, panelOf(triangle, p), bytes);
    }
  }
  return true;
}

export function solvePanels(factorAt: usize, tiles: usize, panelsAt: usize, count: usize): void {
  for (let j: usize = 0; j < tiles; j++) {
    const rows = panelOf(pointer(factorAt), j);
    for (let p: usize = 0; p < count; p++) solveTile(rows, pointer(panelsAt) + TILE * tiles * p, TILE * j);
  }
}

export function solveTransposed(factorAt: usize, tiles: usize, vectorAt: usize): void {
  const vector = pointer(vectorAt);
  for (let p = tiles; p-- > 0;) {
    const rows = panelOf(pointer(factorAt), p);
    const tile = rows + TILE * p;
    const four = vector + ENTRY * p;
    for (let c: usize = 4; c-- > 0;) {
      let rest = load<f64>(four + 8 * c);
      for (let r = c + 1; r < 4; r++) rest -= load<f64>(tile + ENTRY * c + 8 * r) * load<f64>(four + 8 * r);
      store<f64>(four + 8 * c, rest * load<f64>(tile + (ENTRY + 8) * c));
    }
    const low = v128.load(four);
    const high = v128.load(four, 16);
    for (let entry = rows, target = vector; entry < tile; entry += ENTRY, target += 8) {
      const products = f64x2.add(f64x2.mul(v128.load(entry), low), f64x2.mul(v128.load(entry, 16), high));
      store<f64>(target, load<f64>(target) - sumOfLanes(products));
    }
  }
}

/** Four columns of L⁻¹, from their diagonal tile down. They shorten as q grows, so they fit a triangle read backwards. */
function columnsOf(scratch: usize, tiles: usize, q: usize): usize {
  return panelOf(scratch, tiles - 1 - q);
}

/** Solves L W = I, skipping the zeros above the diagonal. */
function invertFactor(factor: usize, tiles: usize, scratch: usize): void {
  for (let first: usize = 0; first < tiles; first += BLOCK) {
    const end = min(first + BLOCK, tiles);
    for (let q = first; q < end; q++) {
      const columns = columnsOf(scratch, tiles, q);
      memory.fill(columns, 0, TILE * (tiles - q));
      for (let c: usize = 0; c < 4; c++) store<f64>(columns + (ENTRY + 8) * c, 1);
    }
    for (let j = first; j < tiles; j++) {
      const rows = panelOf(factor, j);
      for (let q = first; q < min(end, j + 1); q++) {
        solveTile(rows + TILE * q, columnsOf(scratch, tiles, q), TILE * (j - q));
      }
    }
  }
}

/** (L Lᵀ)⁻¹ = L⁻ᵀ L⁻¹ */
export function invert(factorAt: usize, tiles: usize, scratchAt: usize): void {
  const triangle = pointer(factorAt);
  const scratch = pointer(scratchAt);
  invertFactor(triangle, tiles, scratch);
  for (let first: usize = 0; first < tiles; first += BLOCK) {
    const end = min(first + BLOCK, tiles);
    const block = panelOf(triangle, first);
    const blockEnd = panelOf(triangle, end);
    memory.fill(block, 0, blockEnd - block);
    for (let j: usize = 0; j < end; j++) {
      const left = columnsOf(scratch, tiles, j);
      for (let p = max(first, j); p < end; p++) {
        const right = columnsOf(scratch, tiles, p);
        subtractProduct(panelOf(triangle, p) + TILE * j, left + TILE * (p - j), right, TILE * (tiles - p));
      }
    }
    for (let pair = block; pair < blockEnd; pair += 16) v128.store(pair, f64x2.neg(v128.load(pair)));
  }
}
