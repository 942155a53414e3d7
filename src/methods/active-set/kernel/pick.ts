/** What follows a roll: keep its plan if it is the deepest, and choose the row to add. */
import * as M from '../../../math/matrix.js';
import {
  allOf,
  anyOf,
  constantOf,
  at,
  dot,
  entriesOf,
  int,
  mul,
  square,
  sub,
  sum,
  type Value,
} from '../../../kernel/expressions.js';
import { is, lesser, over, plus, times } from '../../../kernel/integers.js';
import type { Expression } from '../../../kernel/syntax.js';
import type { Call } from '../../frame/context.js';
import { leakOf, sizeOf, weightOf } from '../plan.js';
import { UNSOUND } from '../rounding.js';
import { easeIfStrained } from './easing.js';
import { pointOf } from './edges.js';
import { type Context, Found, perEdge, placeOf, signedSize, step } from './members.js';
import type { Table } from '../../../kernel/table.js';
import { KEPT } from '../../dual/guard.js';
import { labelOf } from '../../dual/kernel/names.js';

export function pickSteps(context: Context, table: Table): Record<'pick' | 'widen', Call> {
  const { frame, plan, c } = context;
  const { model, settings } = plan;
  const { k, inverseRoot } = frame;
  const r = model.rows.length;
  const weights = k.table(
    'weights',
    'For each row: how far the plan must move to mend a violation of one size. 0 if no input reaches the row yet.',
  );
  const everyWeight = model.stages.flatMap((_, stage) =>
    model.limits.flatMap(({ places }, i) => places.map(() => weightOf(plan, stage, i))),
  );
  const weightAt = (row: Expression): Expression =>
    k.constant('weight', weights.entry('weight', everyWeight, row));
  const unreachable = (weight: Expression): Expression[] =>
    everyWeight.includes(0) ? [is(k.isNonzero(weight), '==', 0)] : [];

  /** Writes `beyond` for a row that is past an edge. Shares are of the limit's size, beyond the tolerance. */
  function ifBeyond(
    first: Expression,
    place: Expression,
    beyond: (row: Expression, edge: Expression, share: Expression) => void,
  ): void {
    const row = k.constant('row', plus(first, place));
    const [value, lower] = [
      k.constant('value', at(c.values, row)),
      k.constant('lower', times(2, place)),
    ];
    const edge = k.variable('edge', int(-1));
    k.when(
      k.compare(value, '<', at(c.edges, lower)),
      () => k.set(edge, lower),
      () =>
        k.when(k.compare(value, '>', at(c.edges, plus(lower, 1))), () =>
          k.set(edge, plus(lower, 1)),
        ),
    );
    k.when(is(edge, '>=', 0), () => {
      const perSize = perEdge(context, table, 'per_size', edge, (limit, sign) =>
        limit.limit.kind === 'norm' ? 0 : sign / sizeOf(limit),
      );
      beyond(row, edge, k.constant('share', mul(sub(value, at(c.edges, edge)), perSize)));
    });
  }

  function putOnTrial(
    slot: Expression,
    row: Expression,
    edge: Expression,
    share: Expression,
  ): void {
    k.setAll([at(c.row, slot), at(c.edge, slot)], [row, edge]);
    k.set(at(c.aim, slot), mul(sum(share, settings.tolerance), signedSize(context, table, edge)));
    k.set(
      at(c.side, slot),
      perEdge(context, table, 'side', edge, (limit, sign) =>
        limit.limit.kind === 'equal' ? 0 : sign * sizeOf(limit),
      ),
    );
  }

  /** Writes what follows from a row that is broken and cannot be added. Without `held`, it is held for certain. */
  function givenWay(
    stage: Expression,
    edge: Expression,
    share: Expression,
    held?: Expression,
  ): void {
    const ranges = model.limits.filter(({ limit }) => limit.kind === 'input').length;
    const unsound = k.compare(share, '>', UNSOUND - settings.tolerance);
    if (ranges > 0 && constantOf(edge) === undefined)
      k.when(allOf([is(edge, '<', 2 * ranges), unsound]), () => k.return(int(Found.ROUNDING)));
    const ease = (): void => easeIfStrained(context, table, edge, share);
    if (held) k.when(held, ease);
    else ease();
    k.set(c.gave, lesser(stage, c.gave));
  }

  const widen = k.routine(
    step(
      'widen',
      'Widen: puts on trial the next violated row, from this place on, of the stage of slot `rolled`. Returns its place, or -1.',
      ['count', 'rolled', 'from'],
      'int',
    ),
    (count, rolled, from) => {
      const picked = k.constant('picked', at(c.row, rolled));
      const first = k.constant('first', times(r, over(picked, r)));
      k.range('place', from, r, (place) =>
        ifBeyond(first, place, (row, edge, share) => {
          const barred = anyOf([
            is(row, '==', picked),
            k.isNonzero(at(c.mu, row)),
            ...unreachable(weightAt(row)),
          ]);
          k.when(is(barred, '==', 0), () => {
            putOnTrial(count, row, edge, share);
            k.return(place);
          });
        }),
      );
      k.return(int(-1));
    },
  );

  const purpose =
    "Pick: if the roll stopped before `to`, puts the row that takes the most to mend on trial. Keeps the plan's first input if it is sound, and no plan of this sample has come further. Returns 0 if there is none, -1 if rounding has moved a held input, -2 if the leaks have grown, and 2 if the same row is held one stage before.";

  const pick = k.routine(step('pick', purpose, ['stage', 'to'], 'int'), (stage, to) => {
    const [worst, chosen] = [k.variable('worst', 0), k.variable('chosen', int(-1))];
    const [first, slot] = [k.constant('first', times(r, stage)), k.constant('slot', c.count)];
    const most = k.variable('most', 0);
    const weigh = (
      row: Expression,
      edge: Expression,
      share: Expression,
      held: Expression,
      direction: Value[],
    ): void => {
      const weight = weightAt(row);
      const score = k.constant('score', mul(share, weight));
      k.when(
        anyOf([held, ...unreachable(weight)]),
        () =>
          k.when(k.compare(share, '>', KEPT - settings.tolerance), () =>
            givenWay(stage, edge, share, everyWeight.includes(0) ? held : undefined),
          ),
        () =>
          k.when(k.compare(score, '>', most), () => {
            k.setAll([most, worst, chosen], [score, share, edge]);
            if (c.direction)
              entriesOf(at(c.direction, slot)).forEach((entry, j) =>
                k.set(entry, direction[j] ?? 0),
              );
          }),
      );
    };

    const scan = (): void => {
      k.comment('A row that is held, or that no input can move yet, has given way.');
      k.range('place', 0, r, (place) =>
        ifBeyond(first, place, (row, edge, share) =>
          weigh(row, edge, share, k.isNonzero(at(c.mu, row)), [1]),
        ),
      );
      model.limits.forEach((limit) => {
        if (limit.limit.kind !== 'norm') return;
        const [edge, perSize] = [2 * limit.places[0] + 1, 1 / sizeOf(limit)];
        const point = pointOf(
          context,
          limit,
          M.range(r).map((place) => at(c.values, plus(first, place))),
        );
        const squared = k.constant(`square_${labelOf(limit.limit.name)}`, dot(point, point));
        k.when(k.compare(squared, '>', square(at(c.edges, edge))), () => {
          const inverse = k.constant('inverse', inverseRoot(squared));
          const direction = k.constants(
            'direction',
            point.map((part) => mul(part, inverse)),
          );
          const share = k.constant(
            'share',
            mul(sub(mul(squared, inverse), at(c.edges, edge)), perSize),
          );
          const leaked = mul(
            mul(c.ease ?? 1, leakOf(limit, settings.softness) * perSize),
            dot(
              direction,
              limit.places.map((place) => at(c.mu, plus(first, place))),
            ),
          );
          weigh(
            plus(first, limit.places[0]),
            int(edge),
            share,
            k.compare(sum(share, settings.tolerance / 2), '<', leaked),
            direction,
          );
        });
      });
    };
    k.when(is(stage, '!=', to), scan);
    k.when(is(stage, '>=', c.reached), () => {
      k.setAll([c.reached, frame.depth], [stage, lesser(stage, c.gave)]);
      k.setAll(entriesOf(c.kept), entriesOf(at(c.correction, 0)), 'alone');
    });
    k.when(is(chosen, '<', 0), () => k.return(int(Found.NOTHING)));

    const row = k.constant('row', plus(first, placeOf(chosen)));
    putOnTrial(slot, row, chosen, worst);
    if (context.arcs)
      k.when(is(stage, '>', 0), () =>
        k.when(k.isNonzero(at(c.mu, plus(row, -r))), () => k.return(int(Found.AFTER_ITS_LIKE))),
      );
    k.return(int(Found.ROW));
  });
  return { pick, widen };
}
