/** The equilibria of the plant as a family with a few coordinates, and the limits as slabs in them. */
import * as M from '../math/matrix.js';
import type { Matrix, Vector } from '../math/matrix.js';
import type { Limit, Row } from './limits.js';
import type { Target } from './target.js';

/** A limit, or a pair of faces of a norm's polygon: its value is length·normal·y + base·given. */
export interface Slab {
  /** The place in `limits`. */
  limit: number;
  normal: Vector;
  length: number;
  base: Vector;
  /** Its two edges, as weights on the limit's min and max and 1. An unbounded one is missing. */
  lower?: Vector;
  upper?: Vector;
}

/** Coordinates that limits or the cost tie together. In y = whiten·t, nearest means nearest. */
export interface Block {
  coordinates: number[];
  whiten: Matrix;
  unwhiten: Matrix;
  /** This many entries of y, the first, move the setpoint. The others are spare. */
  tracking: number;
  /** How often the search is run. */
  searches: number;
  slabs: Slab[];
}

/** Every equilibrium is [x; u] = directions·t + offset·given, with `given` as for the target. */
export interface Family {
  /** t is these entries of [x; u]. */
  pivots: number[];
  directions: Matrix;
  offset: Matrix;
  blocks: Block[];
}

/** On an unstable plant, the share of an input's half range that is kept for holding it up. */
export const RESERVE = 0.05;
/** A norm of two rows stands as a polygon of twice this many sides, within 0.9% of its circle. */
const FACES = 12;
/**
 * How much less a lesser aim weighs: `ratio` times as little as it takes to move it, but no less than
 * `least`. Each of the `searches` takes off most of the miss that this leaves. A plane's corners are
 * found exactly; in more dimensions float32 bears only mild weights.
 */
const PRECEDENCE = {
  plane: { ratio: 2e-3, least: 1e-4, searches: 2 },
  space: { ratio: 0.1, least: 0.05, searches: 8 },
};
const DUST = 1e-9;

const withoutDust = (row: Vector, size: number): Vector =>
  row.map((v) => (Math.abs(v) < DUST * size ? 0 : v));

/** Entries that fix an equilibrium, by pivoted Gram–Schmidt. Favoured ones then pass through unrounded. */
function pivotsOf(basis: Matrix, favoured: boolean[]): number[] {
  let rows = M.transpose(basis);
  return basis
    .map(() => {
      const scores = rows.map((row, i) => M.norm(row) * (favoured[i] ? 100 : 1));
      const pivot = scores.findIndex((score) => score > 0.999 * M.largest(scores));
      const along = M.times(rows[pivot], 1 / M.norm(rows[pivot]));
      rows = rows.map((row) => M.minus(row, M.times(along, M.dot(row, along))));
      return pivot;
    })
    .sort((a, b) => a - b);
}

/** For each aim in turn, the part of its residual that the freedom left by earlier aims can change. */
function residualsOf(aims: Matrix[]): Matrix[] {
  let free = M.identity(aims[0][0].length);
  return aims.map((aim) => {
    if (free.length === 0) return [];
    const reach = M.multiply(aim, M.transpose(free));
    const { nullSpace } = M.pseudoInverse(reach, DUST);
    const rank = free.length - nullSpace.length;
    free = nullSpace.length > 0 ? M.multiply(nullSpace, free) : [];
    if (rank === 0) return [];
    const range = M.pseudoInverse(M.transpose(reach), DUST).nullSpace;
    const basis = range.length > 0 ? M.pseudoInverse(range, 0.5).nullSpace : M.identity(aim.length);
    return M.multiply(basis, aim);
  });
}

type Face = Pick<Slab, 'limit' | 'lower' | 'upper'> & { row: Vector };

function facesOf(limits: Limit[], reserve: number): Face[] {
  return limits.flatMap(({ kind, rows, min, max, size }, limit): Face[] => {
    if (kind === 'rate' || kind === 'equal' || rows.length > 2) return [];
    const [first, second] = rows.map(({ state, input }) => [...state, ...input]);
    const share = rows.every(({ input }) => M.isZero(input)) ? 0 : reserve;
    if (kind === 'norm') {
      const radius = (1 - share) * (second ? Math.cos(Math.PI / (2 * FACES)) : 1);
      return M.range(second ? FACES : 1).map((turn) => {
        const angle = (Math.PI * turn) / FACES;
        const row = first.map((v, j) => v * Math.cos(angle) + (second?.[j] ?? 0) * Math.sin(angle));
        return { limit, row, lower: [0, -radius, 0], upper: [0, radius, 0] };
      });
    }
    // The reserve follows the range as it is adjusted, unless one side is too far off to mean anything.
    const [across, fixed] = max - min <= 2.001 * size ? [share / 2, 0] : [0, share && share * size];
    const lower = min > -Infinity ? [1 - across, across, fixed] : undefined;
    const upper = max < Infinity ? [across, 1 - across, -fixed] : undefined;
    return [{ limit, row: first, lower, upper }];
  });
}

/** The sets of places that are linked by being non-zero in the same row. */
function linked(rows: Matrix, count: number): number[][] {
  return rows.reduce(
    (sets, row) => {
      const touched = sets.filter((set) => set.some((j) => row[j] !== 0));
      if (touched.length < 2) return sets;
      return [
        ...sets.filter((set) => !touched.includes(set)),
        touched.flat().sort((a, b) => a - b),
      ];
    },
    M.range(count).map((j) => [j]),
  );
}

/** Scales each aim down until every limit that it can meet is met by it, rather than by a greater one. */
function whitening(
  levels: Matrix[],
  normals: Matrix,
  { ratio, least }: { ratio: number; least: number },
): Matrix {
  let whiten: Matrix = levels.flat();
  let from = 0;
  for (const { length } of levels.filter((rows) => rows.length > 0)) {
    const shares = M.multiply(normals, M.inverse(whiten)).flatMap((normal) => {
      const [greater, own] = [normal.slice(0, from), normal.slice(from, from + length)].map(M.norm);
      return own > 1e-6 * greater ? [own / greater] : [];
    });
    const factor = from > 0 ? Math.max(least, ratio * Math.min(1, ...shares)) : 1;
    const start = from;
    whiten = whiten.map((row, i) => (i >= start ? M.times(row, factor) : row));
    from += length;
  }
  return whiten;
}

/** `reserve` is 0, or RESERVE once the limits have their sizes. */
export function familyOf(target: Target, limits: Limit[], units: Row, reserve: number): Family {
  const { basis, aims, favoured } = target.freedom;
  const map = [...target.state, ...target.input];
  if (basis.length === 0)
    return { pivots: [], directions: map.map(() => []), offset: map, blocks: [] };
  const unit = [...units.state, ...units.input];
  const pivots = pivotsOf(basis, favoured);
  const entries = M.transpose(basis);
  const natural = M.multiply(entries, M.inverse(pivots.map((i) => entries[i]))).map((row, i) =>
    pivots.includes(i) ? M.unit(pivots.length, pivots.indexOf(i)) : withoutDust(row, 1),
  );
  const perUnit = pivots.map((i) => 1 / unit[i]);
  const directions = M.rescale(natural, unit, perUnit);
  const followed = M.multiply(
    directions,
    pivots.map((i) => map[i]),
  );
  const sizes = M.transpose(map).map((column) => M.largest(column.map((v, i) => v / unit[i])));
  const offset = M.subtract(map, followed).map((row, i) =>
    row.map((v, j) => (j < target.miss.length || Math.abs(v) < 1e-11 * sizes[j] * unit[i] ? 0 : v)),
  );

  const faces = facesOf(limits, reserve).map((face) => {
    const row = face.row.map((v, i) => v * unit[i]);
    return { ...face, along: withoutDust(M.applyTransposed(natural, row), M.largest(row)) };
  });
  const onFamily = aims.map((aim) => M.multiply(M.scale(aim, 1 / (M.maxAbs(aim) || 1)), natural));
  const ties = residualsOf(onFamily)
    .filter((rows) => rows.length > 0)
    .map(M.gram)
    .flatMap((gram) => gram.map((row) => withoutDust(row, M.maxAbs(gram))));

  const sets = linked([...ties, ...faces.map(({ along }) => along)], pivots.length);
  const blocks = sets.flatMap((coordinates): Block[] => {
    const part = (row: Vector): Vector => coordinates.map((j) => row[j]);
    const own = faces.filter(({ along }) => !M.isZero(part(along)));
    if (own.length === 0) return [];
    const levels = residualsOf(onFamily.map((aim) => aim.map(part)));
    const normals = own.map(({ along }) => part(along));
    const precedence = coordinates.length > 2 ? PRECEDENCE.space : PRECEDENCE.plane;
    const tracking = levels[0].length;
    const searches = tracking > 0 && tracking < coordinates.length ? precedence.searches : 1;
    const inUnits =
      coordinates.length > 1
        ? whitening(levels, normals, precedence)
        : [[unit[pivots[coordinates[0]]]]];
    const back = M.inverse(inUnits);
    const slabs = M.multiply(normals, back).map((normal, i): Slab => {
      const { limit, lower, upper, row } = own[i];
      const length = M.norm(normal);
      const base = M.applyTransposed(offset, row);
      return {
        limit,
        lower,
        upper,
        length,
        base,
        normal: withoutDust(M.times(normal, 1 / length), 1e-3),
      };
    });
    const ones = M.filled(coordinates.length, 1);
    const whiten = M.rescale(inUnits, ones, part(perUnit));
    const unwhiten = M.rescale(back, M.reciprocals(part(perUnit)), ones);
    return [{ coordinates, whiten, unwhiten, tracking, searches, slabs }];
  });
  return { pivots, directions, offset, blocks };
}

/** Whether a steady state beyond the limits is moved to one within them. */
export const isMovable = ({ blocks }: Family): boolean => blocks.length > 0;
