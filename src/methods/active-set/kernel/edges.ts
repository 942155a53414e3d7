/** The limits as a roll meets them: each side has an edge, moved outwards by the tolerance, in the member `edges`. */
import {
  at,
  constantOf,
  dot,
  entriesOf,
  mul,
  square,
  sub,
  sum,
} from '../../../kernel/expressions.js';
import type { Expression } from '../../../kernel/syntax.js';
import type { DualLimit } from '../../dual/model.js';
import { labelOf } from '../../dual/kernel/names.js';
import { HUGE, outside } from '../../frame/context.js';
import type { Table } from '../../../kernel/table.js';
import { leakOf, sizeOf } from '../plan.js';
import { type Context, perEdge, signedSize } from './members.js';

function fenceOf(
  { frame: { bounds }, plan }: Context,
  limit: DualLimit,
  sign: 1 | -1,
): Expression | undefined {
  const side = bounds[limit.index][sign > 0 ? 'upper' : 'lower'];
  return side && sum(side, sign * plan.settings.tolerance * sizeOf(limit));
}

/** Writes what brings the edges up to date with the aim. */
export function placeEdges(context: Context): void {
  const {
    frame: { k, bounds },
    plan: { model },
    c,
  } = context;
  for (const limit of model.limits) {
    limit.places.forEach((place, j) => {
      k.set(at(c.edges, 2 * place), fenceOf(context, limit, -1) ?? -HUGE, 'alone');
      k.set(at(c.edges, 2 * place + 1), fenceOf(context, limit, 1) ?? HUGE, 'alone');
      if (c.centre) k.set(at(c.centre, place), bounds[limit.index].centre[j] ?? 0, 'alone');
    });
  }
  if (c.centre)
    for (const spare of entriesOf(c.centre).slice(model.rows.length)) k.set(spare, 0, 'alone');
}

/** The limit itself, without the tolerance. */
export const limitAt = (context: Context, table: Table, edge: Expression): Expression =>
  sub(
    at(context.c.edges, edge),
    mul(context.plan.settings.tolerance, signedSize(context, table, edge)),
  );

export const leakAt = (context: Context, table: Table, edge: Expression): Expression =>
  mul(
    context.c.ease ?? 1,
    perEdge(context, table, 'leak', edge, (limit) => leakOf(limit, context.plan.settings.softness)),
  );

/** A norm's rows about zero, given a stage's rows about the steady state. */
export const pointOf = (
  { frame: { k, bounds } }: Context,
  { limit, index, places }: DualLimit,
  values: Expression[],
): Expression[] =>
  k.constants(
    `point_${labelOf(limit.name)}`,
    places.map((place, j) => sum(values[place], bounds[index].centre[j])),
  );

/** Tests of which one holds if any of a stage's rows is beyond its edge. */
export function violations(context: Context, values: Expression[]): Expression[] {
  const {
    frame: { k },
    plan,
    c,
  } = context;
  return plan.model.limits.flatMap((limit) => {
    const [place] = limit.places;
    const [lower, upper] = ([-1, 1] as const).map((sign) => {
      const fence = fenceOf(context, limit, sign);
      return fence && constantOf(fence) === undefined
        ? at(c.edges, 2 * place + +(sign > 0))
        : fence;
    });
    if (limit.limit.kind !== 'norm') return outside(k, values[place], lower, upper);
    const point = pointOf(context, limit, values);
    return [
      k.compare(
        k.constant(`square_${labelOf(limit.limit.name)}`, dot(point, point)),
        '>',
        square(upper!),
      ),
    ];
  });
}
