/** The order of the steps, and the count of their work. It holds no floating-point arithmetic. */
import {
  allOf,
  anyOf,
  at,
  constantOf,
  int,
  select,
  type Value,
} from '../../../kernel/expressions.js';
import { greater, is, lesser, minus, over, plus, times } from '../../../kernel/integers.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import type { Call } from '../../frame/context.js';
import type { HorizonSteps } from './horizon.js';
import { type Tariff, type Allowance, type Rate, DROP_SHIFT } from '../tariff.js';
import { type Context, Found, Purpose, step, Warmth } from './members.js';
import type { WorkingSetSteps } from './working-set.js';
import type { RefreshSteps } from './refresh.js';
import { REFINEMENTS } from '../plan.js';

export const DRIVER = 'solve';

/** solve(work, most): `most` is how many rows to carry over. It returns the work left, or less than 0 if it was cut short. */
export function driverRoutine(
  { frame: { k, problem }, plan, c, arcs, widens, polishes }: Context,
  steps: WorkingSetSteps & RefreshSteps & HorizonSteps & Record<'pick' | 'widen', Call>,
  tariff: Tariff,
  allowance: Record<keyof Allowance, Expression>,
): Call {
  const cost = ({ fixed, each, square = 0 }: Rate, n: Value): Expression =>
    plus(times(n, plus(times(square, n), each)), fixed);
  const purpose =
    'Solves the horizon from its first stage on, until it is done or `allowed` instructions are spent. Returns what is left of them, or less than 0 if it was cut short.';

  return k.routine(step(DRIVER, purpose, ['allowed', 'most'], 'int'), (allowed, most) => {
    const [work, count] = [k.variable('work', allowed), k.variable('count', c.count)];
    const stages = k.variable('stages', int(0));
    const [stale, pulls, refined] = ['stale', 'pulls', 'refined'].map((name) =>
      k.variable(name, int(0)),
    );
    k.comment('The work that was kept back goes a row at a time.');
    const careful = k.variable('careful', is(allowed, '==', allowance.spare));
    const pay = (...amounts: Expression[]): void => {
      k.set(work, minus(work, plus(...amounts)));
      k.when(is(work, '<', 0), () => k.return(work));
    };
    const recount = (value: Expression): void => {
      k.set(count, value);
      k.set(c.count, count);
    };

    const accept = (stage: Expression): void => {
      recount(plus(count, 1));
      k.when(is(stage, '>=', stages), () => k.set(stages, plus(stage, 1)));
    };

    function carryOver(): void {
      k.comment("Start from what can be kept of the last sample's working set.");
      k.when(is(count, '>', 0), () => {
        pay(cost(tariff.carry_over, count));
        recount(steps.carry_over(count, most));
        k.set(stages, c.stages);
      });
      if (constantOf(allowance.warmRows) === 0) return;
      const refactor = (): void => {
        k.comment('Shifted rows need a new factor.');
        const carried = k.constant('carried', count);
        recount(int(0));
        k.range('a', 0, carried, (a) => {
          k.run(add(k.constant('stage', over(at(c.row, a), plan.model.rows.length)), count));
          recount(plus(a, 1));
        });
      };
      if (constantOf(allowance.shifts) === undefined) k.when(allowance.shifts, refactor);
      else if (constantOf(allowance.shifts)) refactor();
      k.set(stale, count);
    }

    function refresh(...polishing: Expression[]): void {
      k.comment(
        'Find how far the held rows are from their edges: after a carry-over without multipliers, and to refine a plan with them.',
      );
      k.when(is(stale, '!=', 0), () => {
        pay(cost(tariff.pull, pulls), cost(tariff.roll, stages), cost(tariff.refresh, count));
        k.run(steps.pull(c.mu, c.start, pulls));
        trace(c.values, 0, stages);
        k.run(steps.refresh(count, ...polishing));
        k.set(stale, 0);
      });
    }

    function settle(): void {
      k.comment('Settle, and drop each row whose multiplier reaches zero.');
      k.forever(() => {
        k.when(is(count, '==', 0), () => k.leaveLoop());
        pay(cost(tariff.settle, count));
        const slot = k.constant('slot', steps.settle(count));
        k.when(is(slot, '<', 0), () => k.leaveLoop());
        const after = k.constant('after', minus(minus(count, slot), 1));
        pay(cost(tariff.drop, after), times(times(DROP_SHIFT, slot), after));
        k.run(steps.drop(slot, count));
        recount(minus(count, 1));
      });
    }

    function settleAndPolish(): void {
      const polishing = k.variable('polishing', int(0));
      k.forever(() => {
        refresh(polishing);
        settle();
        k.comment('Strained multipliers are measured and settled once more.');
        const off = constantOf(allowance.polishes) ? [] : [is(allowance.polishes, '==', 0)];
        k.when(
          anyOf([...off, is(polishing, '!=', 0), is(refined, '!=', 0), is(count, '==', 0)]),
          () => k.leaveLoop(),
        );
        pay(cost(tariff.strained, count));
        k.set(polishing, steps.strained(count));
        k.when(is(polishing, '==', 0), () => k.leaveLoop());
        pay(cost(tariff.polish, count));
        k.setAll([stale, pulls], [count, stages]);
      });
    }

    function trace(values: Reference, from: Value, to: Expression): void {
      k.set(c.purpose, values === c.column ? Purpose.COLUMN : Purpose.VALUES);
      k.run(steps.roll(values, from, to));
    }

    function roll(found: Reference): Reference {
      k.comment('Roll to the first stage with a row to add, as far as the work allows.');
      pay(cost(tariff.pull, stages));
      k.run(steps.pull(c.mu, c.start, stages));
      k.set(c.purpose, Purpose.CHECK);
      const stage = k.variable('stage', int(0));
      k.forever(() => {
        pay(int(tariff.roll.fixed + tariff.pick.fixed));
        const from = k.constant('from', stage);
        const to = k.constant(
          'to',
          lesser(k.constant('affordable', plus(from, over(work, tariff.roll.each))), problem.steps),
        );
        k.set(stage, steps.roll(c.values, from, to));
        k.set(found, steps.pick(stage, to));
        k.set(work, minus(work, times(tariff.roll.each, minus(stage, from))));
        k.when(is(stage, '==', problem.steps), () => {
          k.when(is(c.gave, '==', problem.steps), () => k.return(work));
          k.leaveLoop();
        });
        pay(int(tariff.roll.each));
        k.when(is(found, '!=', Found.NOTHING), () => k.leaveLoop());
        k.set(stage, plus(stage, 1));
      });
      return stage;
    }

    /** Writes what adds the row on trial, which lies at `stage`, and gives whether it is violated. */
    function add(stage: Expression, rolled: Expression): Expression {
      if (!c.column) {
        pay(cost(tariff.add, count));
        return steps.add(count, rolled);
      }
      const own = k.constant('own', plus(stage, 1));
      const span = k.constant('span', greater(own, stages));
      pay(
        cost(tariff.single_out, own),
        cost(tariff.pull, own),
        cost(tariff.roll, span),
        cost(tariff.add, count),
      );
      k.run(steps.single_out(count, own));
      k.run(steps.pull(c.column, c.state, own));
      trace(c.column, 0, span);
      return steps.add(count, rolled);
    }

    function addAlongArc(stage: Reference, found: Expression, previous: Reference): void {
      k.comment(
        'A limit is likely to stay active: try it on the next stages too. A row that comes up twice running goes alone, which ensures progress.',
      );
      const first = k.constant('first', count);
      const end = k.variable('end', plus(stage, 1));
      k.when(
        allOf([
          is(found, '>=', allowance.arcsFrom),
          is(at(c.row, count), '!=', previous),
          is(careful, '==', 0),
        ]),
        () => {
          const last = k.constant(
            'last',
            lesser(
              k.constant('room', plus(stage, minus(allowance.capacity, count))),
              problem.steps,
            ),
          );
          const amount = k.constant('amount', cost(tariff.roll, minus(last, end)));
          k.when(is(times(4, amount), '<', work), () => {
            k.set(work, minus(work, amount));
            trace(c.values, end, last);
            k.set(end, last);
          });
        },
      );
      k.set(previous, at(c.row, count));
      const enough = k.constant('enough', over(work, 4));
      k.forever(() => {
        const violated = k.constant('violated', add(stage, first));
        k.when(allOf([is(violated, '==', 0), is(count, '>', first)]), () => k.leaveLoop());
        accept(stage);
        k.set(stage, plus(stage, 1));
        k.when(anyOf([is(stage, '>=', end), is(work, '<', enough)]), () => k.leaveLoop());
        pay(cost(tariff.extend, 0));
        k.when(is(steps.extend(count), '==', 0), () => k.leaveLoop());
      });
    }

    function addAcrossStage(stage: Expression, previous: Reference): void {
      k.comment(
        'Try the other violated rows of this stage too. A row that comes up twice running goes alone, which ensures progress.',
      );
      const first = k.constant('first', count);
      const enough = k.constant(
        'enough',
        select(is(at(c.row, count), '==', previous), work, over(work, 4)),
      );
      const place = k.variable('place', int(-1));
      k.set(previous, at(c.row, count));
      k.forever(() => {
        const violated = k.constant('violated', add(stage, first));
        k.when(anyOf([is(violated, '!=', 0), is(count, '==', first)]), () => accept(stage));
        k.when(anyOf([is(count, '>=', allowance.capacity), is(work, '<', enough)]), () =>
          k.leaveLoop(),
        );
        pay(cost(tariff.widen, 0));
        k.set(place, steps.widen(count, first, plus(place, 1)));
        k.when(is(place, '<', 0), () => k.leaveLoop());
      });
    }

    carryOver();
    const previous = k.variable('previous', int(-1));
    k.forever(() => {
      if (polishes) settleAndPolish();
      else {
        refresh();
        settle();
      }
      const found = k.variable('found', int(Found.NOTHING));
      const stage = roll(found);
      const refine = (): void => {
        k.comment(
          'A held row has given way. The cause may be only its leak, or rounding, so refine.',
        );
        k.when(is(refined, '==', REFINEMENTS), () => k.return(work));
        k.setAll([refined, stale, pulls], [plus(refined, 1), count, stages]);
        if (c.strained) k.set(c.strained, 0);
      };
      const startAgain = (): void => {
        k.comment(
          'Start again, a row at a time: the leaks have grown, or rows far ahead have drowned the first in rounding.',
        );
        k.set(c.warm, Warmth.EASE_ONLY);
        pay(cost(tariff.carry_over, count));
        recount(steps.carry_over(count, 0));
        k.setAll([stages, refined, careful], [0, 0, 1]);
      };
      const drowned = allOf([
        is(found, '==', Found.ROUNDING),
        is(careful, '==', 0),
        is(refined, '>', 0),
      ]);
      const mend = (): void =>
        k.when(
          anyOf([drowned, ...(c.ease ? [is(found, '==', Found.EASED)] : [])]),
          startAgain,
          refine,
        );
      k.when(is(found, '<=', Found.NOTHING), mend, () => {
        k.comment('A full working set ends the sample as a spent budget does.');
        k.when(is(count, '>=', allowance.capacity), () => k.return(int(-1)));
        const [along, across] = [
          (): void => addAlongArc(stage, found, previous),
          (): void => addAcrossStage(stage, previous),
        ];
        if (arcs && widens) return k.when(allowance.widens, across, along);
        if (arcs || widens) return (arcs ? along : across)();
        k.run(add(stage, count));
        accept(stage);
      });
    });
  });
}
