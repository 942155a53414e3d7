/** Lets the leaks grow while limits conflict; `EASING` has the reason. */
import { allOf, int, mul, square, sum } from '../../../kernel/expressions.js';
import { is } from '../../../kernel/integers.js';
import type { Expression } from '../../../kernel/syntax.js';
import type { Table } from '../../../kernel/table.js';
import { rootScaleOf } from '../../dual/kernel/costs.js';
import { bearable, correctionOf, EASING } from '../rounding.js';
import { type Context, Found, perEdge, Warmth } from './members.js';

/** Writes `plan`, between what starts and ends a sample's easing. `warmth` is what the last sample left, and `value` is p(z). */
export function whileEased(
  { frame: { k, problem }, plan: { model }, c }: Context,
  warmth: Expression,
  value: Expression,
  plan: () => void,
): void {
  if (!c.ease || !c.strained || !c.bearable) return plan();
  k.when(is(warmth, '==', Warmth.NONE), () => k.set(c.ease!, 1));
  const least = (bearable(problem, model) * rootScaleOf(problem)) ** 2;
  k.setAll([c.strained, c.bearable], [0, sum(least, mul(EASING.beyond ** 2, value))]);
  plan();
  k.comment('Leaks that have grown shrink back as the conflict passes.');
  k.when(allOf([is(c.strained, '==', 0), k.exceeds(c.ease, 1)]), () =>
    k.setAll([c.ease!, c.warm], [mul(1 / EASING.step, c.ease!), Warmth.EASE_ONLY]),
  );
}

/** Writes the test of a held row that has given way by this share. It may return from `pick`. */
export function easeIfStrained(
  context: Context,
  table: Table,
  edge: Expression,
  share: Expression,
): void {
  const { frame, plan, c } = context;
  const { k, problem } = frame;
  const { ease, strained } = c;
  if (!ease || !strained) return;
  k.comment('A breach over its leak is a multiplier. If that is too large, the leaks grow.');
  const perShare = perEdge(
    context,
    table,
    'correction',
    edge,
    (limit) => correctionOf(limit, plan.settings.softness) * rootScaleOf(problem),
  );
  const squared = k.constant('squared', square(k.constant('correction', mul(share, perShare))));
  const most = k.constant('borne', mul(square(ease), c.bearable!));
  k.when(k.compare(squared, '>', mul(EASING.relief ** 2, most)), () => {
    k.set(strained, 1);
    k.when(k.compare(squared, '>', most), () => {
      k.set(ease, mul(EASING.step, ease));
      k.return(int(Found.EASED));
    });
  });
}
