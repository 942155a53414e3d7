/** The nearest point within slabs, by the least code that their dimension allows. Every loop has a fixed count. */
import type { Builder } from '../../kernel/builder.js';
import {
  allOf,
  at,
  binary,
  constantOf,
  div,
  dot,
  entriesOf,
  equals,
  int,
  mul,
  negate,
  real,
  select,
  sub,
  sum,
} from '../../kernel/expressions.js';
import type { Expression, Reference } from '../../kernel/syntax.js';
import * as M from '../../math/matrix.js';
import { clear } from './context.js';

/** lower ≤ normal·y ≤ upper, with a normal of length 1. */
export interface Edges {
  normal: M.Vector;
  lower?: Expression;
  upper?: Expression;
}

type SlabAt = (i: Expression) => { normal: Expression[]; lower: Expression; upper: Expression };

const UNBOUNDED = 1e30;
/** Normals at a smaller angle than this are parallel, as far as float32 can tell. */
const PARALLEL = 1e-5;
/** Each turn of the general search adds a slab or drops one, and it seldom drops. */
const TURNS_A_DIMENSION = 4;

function clipOnLine(k: Builder, slabs: Edges[], y: Reference): void {
  const turned = slabs.map(({ normal: [sign], lower, upper }) =>
    sign > 0 ? [lower, upper] : [upper && negate(upper), lower && negate(lower)],
  );
  (['<', '>'] as const).forEach((beyond, side) => {
    const edges = turned.flatMap((pair) => pair[side] ?? []);
    const fixed = edges.flatMap((edge) => constantOf(edge) ?? []);
    const tightest = fixed.length > 0 ? [real((side ? Math.min : Math.max)(...fixed))] : [];
    for (const edge of [...edges.filter((one) => constantOf(one) === undefined), ...tightest]) {
      const named = k.constant(side ? 'most' : 'least', edge);
      k.when(k.compare(y, beyond, named), () => k.set(y, named));
    }
  });
}

/** Writes `then` for when a value is outside its slab, given the edge that it is beyond. */
function whenBeyond(
  k: Builder,
  { lower, upper }: ReturnType<SlabAt>,
  across: Expression,
  then: (edge: Expression, value: Expression) => void,
): void {
  const value = k.constant('value', across);
  const edge = k.variable('edge', value);
  k.when(k.compare(edge, '<', lower), () => k.set(edge, lower));
  k.when(k.compare(edge, '>', upper), () => k.set(edge, upper));
  k.when(binary(edge, '!=', value), () => then(edge, value));
}

function clipInPlane(k: Builder, count: number, slabAt: SlabAt, y: Reference[]): void {
  k.comment(
    "Seidel's method: if a limit excludes the best point so far, the best is on its edge, clipped by the limits before it.",
  );
  const wanted = k.constants('from', y);
  k.repeat('i', count, (i) => {
    const slab = slabAt(i);
    whenBeyond(k, slab, dot(slab.normal, y), (edge) => {
      const across = k.constants('across', slab.normal);
      const along = [negate(across[1]), across[0]];
      const distance = k.variable('distance', dot(along, wanted));
      k.repeat('j', count, (j) => {
        k.when(binary(j, '==', i), () => k.leaveLoop());
        const other = slabAt(j);
        const foot = k.constant('foot', mul(edge, dot(other.normal, across)));
        const slope = k.constant('slope', dot(other.normal, along));
        whenBeyond(k, other, sum(foot, mul(slope, distance)), (end) =>
          k.when(k.exceeds(slope, PARALLEL), () => k.set(distance, div(sub(end, foot), slope))),
        );
      });
      k.setAll(
        y,
        y.map((_, c) => sum(mul(edge, across[c]), mul(distance, along[c]))),
      );
    });
  });
}

/** Slabs are addressed only by loop counters, which lets `bench` bound every path. */
function searchInSpace(k: Builder, count: number, slabAt: SlabAt, y: Reference[]): void {
  k.comment(
    "Goldfarb and Idnani's method. Row i of `dual` moves y by 1 across held limit i and along the others; it is 0 if i is not held.",
  );
  const dual = k.array('dual', count, y.length);
  const [side, force, share] = ['side', 'force', 'share'].map((name) => k.array(name, count));
  for (const array of [dual, side, force]) clear(k, array);
  const each = (write: (i: Expression, row: Reference[]) => void): void =>
    k.repeat('i', count, (i) => write(i, entriesOf(at(dual, i))));
  const add = (to: Reference[], factor: Expression, direction: Expression[]): void =>
    to.forEach((entry, c) => k.increase(entry, mul(factor, direction[c])));
  const entering = k.variable('entering', int(-1));
  const normal = k.variables('normal', M.filled(y.length));
  const [sign, gap] = [k.variable('sign', 0), k.variable('gap', 0)];

  k.repeat('turn', TURNS_A_DIMENSION * y.length, () => {
    k.when(equals(entering, -1), () => {
      k.set(gap, 0);
      each((i, row) => {
        const slab = slabAt(i);
        const value = k.constant('value', dot(slab.normal, y));
        const restore = (): void => {
          k.comment('A long step leaves a held limit off its edge, on either side, by rounding.');
          const edge = select(k.compare(at(side, i), '>', 0), slab.lower, slab.upper);
          add(y, k.constant('off', sub(edge, value)), row);
        };
        const enter = (): void =>
          whenBeyond(k, slab, value, (edge) => {
            const off = k.constant('off', sub(edge, value));
            const way = k.constant('way', select(k.compare(off, '<', 0), -1, 1));
            k.when(k.compare(mul(way, off), '>', gap), () => {
              k.set(entering, i);
              k.setAll([sign, gap], [way, mul(way, off)]);
              k.setAll(
                normal,
                slab.normal.map((entry) => mul(way, entry)),
              );
            });
          });
        k.when(k.isNonzero(at(side, i)), restore, enter);
      });
    });
    k.when(equals(entering, -1), () => k.leaveLoop());

    k.comment('The part of its normal that leaves the held limits alone; twice, for rounding.');
    const step = k.variables('step', normal);
    clear(k, share);
    k.repeat('again', 2, () =>
      each((i, row) => {
        const part = k.constant('part', dot(row, step));
        k.increase(at(share, i), part);
        add(step, negate(part), slabAt(i).normal);
      }),
    );
    const squared = k.constant('squared', dot(step, step));
    const length = k.variable('length', UNBOUNDED);
    k.when(k.compare(squared, '>', PARALLEL ** 2), () => k.set(length, div(gap, squared)));
    const leaving = k.variable('leaving', int(-1));
    const turn = k.variables('pivot', step);
    each((i, row) => {
      const rate = k.constant('rate', mul(at(side, i), at(share, i)));
      const first = [k.compare(rate, '>', 0), k.compare(at(force, i), '<', mul(length, rate))];
      k.when(allOf(first), () => {
        k.set(length, div(at(force, i), rate));
        k.set(leaving, i);
        k.setAll(turn, row);
      });
    });
    k.when(k.compare(length, '>=', UNBOUNDED), () => k.leaveLoop());
    k.when(k.compare(squared, '>', PARALLEL ** 2), () => {
      add(y, length, step);
      k.set(gap, sub(gap, mul(length, squared)));
    });
    const inverse = k.constant('inverse', div(1, dot(turn, turn)));
    each((i, row) => {
      k.increase(at(force, i), negate(mul(length, mul(at(side, i), at(share, i)))));
      const part = k.variable('part', select(equals(leaving, -1), at(share, i), dot(row, turn)));
      k.when(binary(i, '==', entering), () => {
        k.increase(at(force, i), length);
        k.when(equals(leaving, -1), () => k.setAll([at(side, i), part], [sign, negate(sign)]));
      });
      add(row, negate(k.constant('amount', mul(part, inverse))), turn);
      k.when(binary(i, '==', leaving), () =>
        [...row, at(side, i), at(force, i)].forEach((entry) => k.set(entry, 0)),
      );
    });
    k.when(equals(leaving, -1), () => k.set(entering, -1));
  });
}

/** Writes what the search needs, and returns what writes a search from y. If the slabs leave no point, y ends outside them. */
export function projection(k: Builder, name: string, slabs: Edges[]): (y: Reference[]) => void {
  if (slabs[0].normal.length === 1) return ([y]) => clipOnLine(k, slabs, y);
  const table = k.table(
    name,
    'The limits on the steady state, as slabs in the family of equilibria.',
  );
  const sideOf = (side: 'lower' | 'upper', none: number): ((i: Expression) => Expression) => {
    const edges = slabs.map((slab) => slab[side] ?? real(none));
    const fixed = edges.flatMap((edge) => constantOf(edge) ?? []);
    if (fixed.length === edges.length) return (i) => table.entry(side, fixed, i);
    const array = k.array(`${name}_${side}`, edges.length);
    k.setAll(entriesOf(array), edges, 'alone');
    return (i) => at(array, i);
  };
  const [lower, upper] = [sideOf('lower', -UNBOUNDED), sideOf('upper', UNBOUNDED)];
  const normals = M.transpose(slabs.map(({ normal }) => normal));
  const slabAt: SlabAt = (i) => ({
    normal: normals.map((column, c) => table.entry(`normal_${c}`, column, i)),
    lower: lower(i),
    upper: upper(i),
  });
  const search = normals.length === 2 && slabs.length > 1 ? clipInPlane : searchInSpace;
  return (y) => search(k, slabs.length, slabAt, y);
}
