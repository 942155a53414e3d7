/** The steps that change the working set and its factor. */
import {
  anyOf,
  at,
  constantOf,
  div,
  entriesOf,
  int,
  mul,
  negate,
  select,
  sub,
  sum,
  type Value,
} from '../../../kernel/expressions.js';
import { greater, is, minus, over, plus, times, triangle } from '../../../kernel/integers.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import { type Call, TINY } from '../../frame/context.js';
import { type Context, multiplierOf, signedSize, step, touched, unspread } from './members.js';
import { PIVOT_FLOOR } from '../plan.js';
import type { Table } from '../../../kernel/table.js';
import { leakAt, limitAt } from './edges.js';
import { gatherCouplings } from './coupling.js';
import type { Allowance } from '../tariff.js';

export type WorkingSetSteps = Record<'carry_over' | 'add' | 'extend' | 'settle' | 'drop', Call>;

export function workingSetSteps(
  context: Context,
  edges: Table,
  { forward, backward }: Record<'forward' | 'backward', Call>,
  { warmStages, shifts }: Record<keyof Allowance, Expression>,
): WorkingSetSteps {
  const {
    frame: { k },
    plan,
    c,
  } = context;
  const { model, settings } = plan;
  const r = model.rows.length;
  const batches = context.arcs || context.widens;

  function moveSlot(from: Expression, to: Expression, lists: (Reference | undefined)[]): void {
    for (const list of lists.filter((one) => one !== undefined)) {
      const [into, out] = [to, from].map((a) =>
        list === c.direction ? entriesOf(at(list, a)) : [at(list, a)],
      );
      k.setAll(into, out, 'alone');
    }
  }

  const carry_over = k.routine(
    step(
      'carry_over',
      "Carry over: keeps at most `most` leading rows of the last sample's working set, and returns how many.",
      ['count', 'most'],
      'int',
    ),
    (count, most) => {
      const [kept, last] = [k.variable('kept', int(0)), k.variable('last', int(-1))];
      const within = (a: Expression, row: Expression): void =>
        k.when(anyOf([is(a, '>=', most), is(row, '>=', times(r, warmStages))]), () =>
          k.leaveLoop(),
        );
      const inPlace = (): void => {
        k.range('a', 0, count, (a) => {
          within(a, at(c.row, a));
          k.setAll([last, kept], [greater(at(c.row, a), last), plus(a, 1)]);
        });
        k.range('a', 0, count, (a) => k.when(is(a, '>=', kept), () => unspread(context, a)));
      };
      const shifted = (): void => {
        k.comment('Each row moves one stage nearer, and those of the first stage are done with.');
        k.range('a', 0, count, (a) => unspread(context, a));
        k.range('a', 0, count, (a) => {
          const row = k.constant('row', plus(at(c.row, a), -r));
          within(kept, row);
          k.when(is(row, '>=', 0), () => {
            moveSlot(a, kept, [c.edge, c.side, c.direction]);
            k.setAll([at(c.row, kept), last, kept], [row, greater(row, last), plus(kept, 1)]);
          });
        });
      };
      if (constantOf(shifts) === undefined) k.when(shifts, shifted, inPlace);
      else (constantOf(shifts) ? shifted : inPlace)();
      k.set(c.stages, over(plus(last, r), r));
      k.return(kept);
    },
  );

  const add = k.routine(
    step(
      'add',
      'Add: gives the row on trial its row of the factor. Slots from `rolled` on came after the last roll. Returns whether the row is still violated once those are on their edges.',
      ['count', 'rolled'],
      'int',
    ),
    (count, rolled) => {
      gatherCouplings(context, count);
      k.when(is(count, '>', 1), () => k.run(forward(count)));
      const [edge, stiffness] = [
        k.constant('edge', at(c.edge, count)),
        k.constant('stiffness', at(c.scratch, count)),
      ];
      const [pivot, excess] = [
        k.variable('pivot', sum(stiffness, leakAt(context, edges, edge))),
        k.variable('excess', at(c.aim, count)),
      ];
      const start = k.constant('start', triangle(count));
      const column = (from: Value, to: Expression, late: boolean): void =>
        k.range('a', from, to, (a) => {
          const y = k.constant('y', at(c.scratch, a));
          const entry = k.constant('entry', mul(y, at(c.compliance, a)));
          k.increase(pivot, negate(mul(entry, y)));
          if (late) k.increase(excess, negate(mul(at(c.aim, a), y)));
          k.set(at(c.factor, plus(start, a)), entry);
        });
      column(0, batches ? rolled : count, false);
      if (batches) column(rolled, count, true);
      const floor = k.constant(
        'least',
        sum(mul(PIVOT_FLOOR[k.precision], stiffness), TINY[k.precision]),
      );
      const compliance = k.constant(
        'compliance',
        div(1, select(k.compare(pivot, '>', floor), pivot, floor)),
      );
      k.set(at(c.compliance, count), compliance);
      k.set(at(c.aim, count), mul(excess, compliance));
      if (c.multiplier) k.set(at(c.multiplier, count), 0);
      const size = signedSize(context, edges, edge);
      k.return(
        batches
          ? k.compare(k.constant('share', div(excess, size)), '>', settings.tolerance)
          : int(1),
      );
    },
  );

  const extend = k.routine(
    step(
      'extend',
      'Extend: puts the last row on trial one stage later. Returns 0 if that is held already.',
      ['count'],
      'int',
    ),
    (count) => {
      const last = minus(count, 1);
      const [row, edge] = [
        k.constant('row', plus(at(c.row, last), r)),
        k.constant('edge', at(c.edge, last)),
      ];
      k.set(at(c.row, count), row);
      k.set(at(c.edge, count), edge);
      k.set(at(c.side, count), at(c.side, last));
      k.set(at(c.aim, count), sub(at(c.values, row), limitAt(context, edges, edge)));
      k.return(is(k.isNonzero(at(c.mu, row)), '==', 0));
    },
  );

  const settle = k.routine(
    step(
      'settle',
      'Settle: moves the multipliers towards those that put every row on its edge. If one reaches zero on the way, stops there and returns its slot; otherwise returns -1.',
      ['count'],
      'int',
    ),
    (count) => {
      k.when(
        is(count, '>', 1),
        () => k.run(backward(count)),
        () => k.set(at(c.scratch, 0), at(c.aim, 0)),
      );
      const [share, blocking] = [k.variable('share', 2), k.variable('blocking', int(-1))];
      k.range('a', 0, count, (a) => {
        const [side, target] = [
          k.constant('side', at(c.side, a)),
          k.constant('target', at(c.scratch, a)),
        ];
        k.when(k.compare(mul(side, target), '<', 0), () => {
          const now = k.constant('now', multiplierOf(context, a));
          const reach = k.constant(
            'reach',
            select(k.compare(mul(side, now), '>', 0), div(now, sub(now, target)), 0),
          );
          k.when(k.compare(reach, '<', share), () => k.setAll([share, blocking], [reach, a]));
        });
      });
      k.when(is(blocking, '>=', 0), () => {
        k.range('a', 0, count, (a) => {
          const now = multiplierOf(context, a);
          k.increase(now, mul(share, sub(at(c.scratch, a), now)));
        });
        k.return(blocking);
      });
      if (c.direction) k.range('a', 0, count, (a) => unspread(context, a));
      k.range('a', 0, count, (a) => {
        const multiplier = k.constant('multiplier', at(c.scratch, a));
        k.set(multiplierOf(context, a), multiplier);
        if (c.direction)
          touched(context, c.mu, a).forEach((place, j) =>
            k.increase(place, mul(at(c.direction!, a, j), multiplier)),
          );
      });
      k.return(int(-1));
    },
  );

  const drop = k.routine(
    step(
      'drop',
      'Drop: takes a slot out. The rows after it move up, and take on its share of the factor by a rank-one update.',
      ['slot', 'count'],
    ),
    (slot, count) => {
      unspread(context, slot);
      const [weight, rest] = [
        k.variable('weight', at(c.compliance, slot)),
        k.variable('rest', at(c.aim, slot)),
      ];
      k.range('a', plus(slot, 1), count, (a) => {
        const from = k.constant('from', triangle(a));
        const [up, to] = [k.constant('up', minus(a, 1)), k.constant('to', plus(minus(from, a), 1))];
        k.range('i', 0, slot, (i) =>
          k.set(at(c.factor, plus(to, i)), at(c.factor, plus(from, i)), 'alone'),
        );
        const tie = k.variable('tie', at(c.factor, plus(from, slot)));
        k.range('i', slot, up, (i) => {
          const entry = k.constant('entry', at(c.factor, plus(from, i, 1)));
          k.increase(tie, negate(mul(at(c.scratch, i), entry)));
          k.set(at(c.factor, plus(to, i)), sum(entry, mul(at(c.blend, i), tie)));
        });
        const [compliance, aim] = [
          k.constant('compliance', at(c.compliance, a)),
          k.constant('aim', at(c.aim, a)),
        ];
        const heavier = k.constant('heavier', sum(weight, mul(mul(tie, compliance), tie)));
        const ratio = k.constant('ratio', div(compliance, heavier));
        const blend = k.constant('blend', mul(tie, ratio));
        k.increase(rest, negate(mul(tie, aim)));
        k.setAll(
          [c.scratch, c.blend, c.compliance, c.aim].map((list) => at(list, up)),
          [tie, blend, mul(weight, ratio), sum(aim, mul(blend, rest))],
        );
        k.set(weight, heavier);
        moveSlot(a, up, [c.row, c.edge, c.side, c.multiplier, c.direction]);
      });
    },
  );
  return { carry_over, add, extend, settle, drop };
}
