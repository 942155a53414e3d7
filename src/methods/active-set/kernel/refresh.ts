/** The steps that measure the held rows anew, so that neither a new state nor rounding leaves them off their edges. */
import { at, dot, int, mul, negate, select, sum } from '../../../kernel/expressions.js';
import { is, plus } from '../../../kernel/integers.js';
import type { Expression } from '../../../kernel/syntax.js';
import type { Table } from '../../../kernel/table.js';
import type { Call } from '../../frame/context.js';
import { strainOf } from '../rounding.js';
import { leakAt, limitAt } from './edges.js';
import {
  type Context,
  directionOf,
  multiplierOf,
  perEdge,
  placeOf,
  readRow,
  step,
} from './members.js';

export type RefreshSteps = Record<'refresh' | 'strained', Call>;

export function refreshSteps(context: Context, edges: Table, forward: Call): RefreshSteps {
  const {
    frame: { k, problem },
    plan: { model },
    c,
  } = context;

  /** Lets each held row stay beyond its edge by this share of its multiplier. */
  function allow(count: Expression, share: (edge: Expression) => Expression): void {
    k.range('a', 0, count, (a) => {
      const edge = k.constant('edge', at(c.edge, a));
      k.increase(at(c.scratch, a), negate(mul(share(edge), multiplierOf(context, a))));
    });
  }

  function spareSoftLimits(count: Expression): void {
    if (!model.limits.some(({ limit }) => limit.weight)) return;
    k.comment('A limit with a weight is meant to give way, so refinement leaves it its leak.');
    k.when(is(c.pulled, '>', 0), () =>
      allow(count, (edge) =>
        perEdge(context, edges, 'give', edge, ({ limit }) => (limit.weight ? 1 / limit.weight : 0)),
      ),
    );
  }

  function spareAllLeaks(count: Expression): void {
    k.comment('Polishing leaves every row its leak, and so mends only rounding.');
    allow(count, (edge) => leakAt(context, edges, edge));
  }

  const refresh = k.routine(
    step(
      'refresh',
      'Refresh: adds to the aim what it takes to bring the rows from their traced values to their edges.',
      context.polishes ? ['count', 'polishing'] : ['count'],
    ),
    (count, polishing) => {
      k.range('a', 0, count, (a) => {
        const edge = k.constant('edge', at(c.edge, a));
        const steady = c.centre
          ? dot(
              directionOf(context, a),
              directionOf(context, a).map((_, j) => at(c.centre!, plus(placeOf(edge), j))),
            )
          : 0;
        k.set(
          at(c.scratch, a),
          sum(readRow(context, c.values, a), steady, negate(limitAt(context, edges, edge))),
        );
      });
      if (context.polishes)
        k.when(
          is(polishing, '!=', 0),
          () => spareAllLeaks(count),
          () => spareSoftLimits(count),
        );
      else spareSoftLimits(count);
      k.run(forward(count));
      k.comment('A trace without multipliers starts the aim afresh.');
      const refines = k.constant('refines', is(c.pulled, '>', 0));
      k.range('a', 0, count, (a) =>
        k.set(
          at(c.aim, a),
          sum(select(refines, at(c.aim, a), 0), mul(at(c.scratch, a), at(c.compliance, a))),
        ),
      );
    },
  );

  const strained = k.routine(
    step(
      'strained',
      'Strained: returns whether a multiplier pulls on the inputs so hard that rounding is felt in them.',
      ['count'],
      'int',
    ),
    (count) => {
      k.range('a', 0, count, (a) => {
        const edge = k.constant('edge', at(c.edge, a));
        const share = k.constant(
          'share',
          mul(
            perEdge(context, edges, 'per_strain', edge, (one) => 1 / strainOf(problem, model, one)),
            multiplierOf(context, a),
          ),
        );
        k.when(k.exceeds(share, 1), () => k.return(int(1)));
      });
      k.return(int(0));
    },
  );
  return { refresh, strained };
}
