/** The limits one sample on, under the input that is really returned. Depth and LIMIT rest on this, not on the plan. */
import {
  anyOf,
  constantOf,
  dot,
  flag,
  mul,
  square,
  sub,
  sum,
} from '../../../kernel/expressions.js';
import { is } from '../../../kernel/integers.js';
import type { Expression, Reference } from '../../../kernel/syntax.js';
import type { Problem } from '../../../model/problem.js';
import { type StageLimit, stageLimits } from '../../../model/stage-rows.js';
import { outside, type Frame } from '../../frame/context.js';
import { labelOf } from './names.js';
import { KEPT } from '../guard.js';

/** What follows a forecast. `share` is the most that a limit will be broken by, over its size. */
export interface Watch {
  kept(): void;
  broken(share: Expression): void;
}

/** The limits that the clamp does not enforce. */
export const openLimits = (problem: Problem): StageLimit[] =>
  stageLimits(problem).filter(({ limit }) => !(problem.clamp && limit.clamped));

interface Coming {
  /** Of which one holds if the limit will be broken. */
  tests: Expression[];
  /** How far it will be beyond each side, as shares of its size. */
  shares(): Expression[];
}

function comingOf(
  { k, problem, bounds, inverseRoot }: Frame,
  { limit, index, rows, factor }: StageLimit,
  point: Expression[],
): Coming {
  const { lower, upper, centre, steady } = bounds[index];
  // The bounds of a rate are for a prediction step.
  const stretch = limit.kind === 'rate' ? problem.stepTime / problem.sampleTime : 1;
  const parts = rows.map((row, j) =>
    sum(mul(stretch, dot([...row.now, ...row.input, ...row.next], point)), centre[j] ?? 0),
  );
  const [name, size] = [`coming_${labelOf(limit.name)}`, limit.size * factor];
  const slack = KEPT * size;
  if (limit.kind === 'norm') {
    const vector = k.constants(name, parts);
    const squared = k.constant(name, dot(vector, vector));
    return {
      tests: [k.compare(squared, '>', square(sum(upper!, slack)))],
      shares: () => [mul(1 / size, sub(mul(squared, inverseRoot(squared)), upper!))],
    };
  }
  const value = k.constant(name, parts[0]);
  // A fixed range about zero takes one test, on the value itself and not on its error.
  const even = steady && !problem.adjustable && limit.min === -limit.max && factor === 1;
  const plain = steady?.kind === 'reference' || (steady && constantOf(steady) !== undefined);
  return {
    tests:
      even && plain
        ? [k.exceeds(sum(value, steady), limit.max + slack)]
        : outside(k, value, lower && sum(lower, -slack), upper && sum(upper, slack)),
    shares: () =>
      [upper && sub(value, upper), lower && sub(lower, value)].flatMap((excess) =>
        excess ? [mul(1 / size, excess)] : [],
      ),
  };
}

/** `point` is z, du and the next z. */
export function checkForecast(
  frame: Frame,
  point: Expression[],
  status: Reference,
  watch?: Watch,
): void {
  const { k, problem, depth } = frame;
  const open = openLimits(problem);
  if (open.length > 0) k.comment('The limits that the clamp does not enforce, one sample on.');
  const coming = open.map((limit) => comingOf(frame, limit, point));
  const kept = (): void => {
    k.when(is(depth, '==', 0), () => k.set(depth, 1));
    watch?.kept();
  };
  const broken = (): void => {
    k.set(depth, 0);
    k.raise(status, flag('LIMIT'));
    if (!watch) return;
    const [first, ...others] = coming.flatMap(({ shares }) => shares());
    const worst = k.variable('breach', first);
    for (const share of k.constants('share', others))
      k.when(k.compare(share, '>', worst), () => k.set(worst, share));
    watch.broken(worst);
  };
  if (open.length > 0) k.when(anyOf(coming.flatMap(({ tests }) => tests)), broken, kept);
  else kept();
}
